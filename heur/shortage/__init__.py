"""The moves, the simple rule and the orders of a shortage."""
