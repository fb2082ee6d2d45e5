"""How far from the best a plan can be: bounds, and exact solving."""
