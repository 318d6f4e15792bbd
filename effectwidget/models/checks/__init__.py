"""Prove that a fit was read rightly, and find reasons to doubt it."""
