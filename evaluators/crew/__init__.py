"""Judging what drivers do."""
