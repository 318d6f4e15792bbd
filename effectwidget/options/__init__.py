"""The options of a chart, each declared once, and their checks."""
