"""Scenarios as integer arrays, and the compiled kernels that find paths in them."""
