"""How well a model fits."""
