"""Replacement buses: the trips that they might make, and the choice among them."""
