"""Searching with passengers who choose, and telling what becomes of them."""
