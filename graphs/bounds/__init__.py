"""Limits on the best plan that need no solver."""
