"""A trial as one printable page."""
