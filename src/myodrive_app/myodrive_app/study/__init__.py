"""Many sessions together: their bags, the checks around them, and what they came to."""
