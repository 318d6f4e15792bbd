"""How coefficients become a prediction, worked step by step for one case."""
