"""Judges of a blockage plan."""
