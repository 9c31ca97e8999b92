"""The same work done without JAX."""
