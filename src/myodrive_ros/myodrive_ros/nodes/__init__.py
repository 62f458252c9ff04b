"""Thin nodes: each only moves messages to and from its stage."""
