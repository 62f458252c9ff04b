"""Offline analyses. Each takes a `Session` and gives a result that JSON can hold."""
