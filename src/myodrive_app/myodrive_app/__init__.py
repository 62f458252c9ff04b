"""The myodrive command."""

import myodrive  # noqa: F401 - it keeps this package's old import paths alive
