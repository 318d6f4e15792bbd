"""Compute curves and their intervals. Nothing here knows of charts."""
