"""Coefficients and tests, and the refits behind them."""
