"""Seeded generators of synthetic railways and disruptions."""
