"""Nodes, bags and the process list of a trial."""
