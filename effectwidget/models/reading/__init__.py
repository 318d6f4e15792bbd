"""Read a fit, from any supported library, into a `Model`."""
