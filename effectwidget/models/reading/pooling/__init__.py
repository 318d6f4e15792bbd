"""Pool fits to imputed data into one model."""
