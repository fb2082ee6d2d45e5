"""Passengers as arrays: their itineraries, the trains that serve them, and their choice."""
