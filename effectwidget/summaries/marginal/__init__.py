"""Effects in one number: slopes, changes over a range, and superiority."""
