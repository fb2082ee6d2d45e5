"""Judges of a plan: the plain checkers, and the batch evaluators."""
