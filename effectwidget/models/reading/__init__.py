"""Read a statsmodels result into a `Model`."""
