"""Drivers: their tasks on a plan's trains, and what a scenario says of them."""
