"""Runs the steps of a protocol, and reads them back. See docs/protocols.md."""
