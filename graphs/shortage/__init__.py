"""A shortage as arrays, and its kernels."""
