"""A blockage plan as orders to a dispatcher, with their reasons and pins, and the duties of the units."""
