"""A plan as people read it: the briefing, the sheets of orders, and what passengers meet."""
