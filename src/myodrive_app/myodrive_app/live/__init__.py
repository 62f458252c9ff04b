"""The operator's side of a live trial."""
