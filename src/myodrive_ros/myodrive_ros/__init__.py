"""Nodes, bags and the process list of a trial."""

import myodrive  # noqa: F401 - it keeps this package's old import paths alive
