"""`Curves`, for the modules that import it from here."""

from effectwidget.intervals import Curves

__all__ = ["Curves"]
