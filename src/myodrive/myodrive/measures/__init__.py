"""The papers' measures of EMG. Live estimators and offline analyses both build on them."""
