"""Recordings as the commands read them, and what is counted or compared in them."""
