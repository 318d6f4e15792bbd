"""Hides an optional checker of addresses from the tests' servers and kernels.

jsonschema imports it if it can, and building its grammar takes three seconds in every process.
"""

raise ImportError("hidden, so that the tests' processes start sooner")
