"""Ties: columns that were made from other columns, and so must move with them."""
