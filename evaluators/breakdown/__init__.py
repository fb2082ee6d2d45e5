"""The judges of a breakdown plan."""
