"""Read a model that can only predict, such as a scikit-learn estimator or pipeline."""
