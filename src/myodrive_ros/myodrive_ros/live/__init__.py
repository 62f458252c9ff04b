"""Checks, starts, operates and ends a live trial or replay."""
