"""A blockage scenario as arrays: the depot-time network, a flow on it, and its paths."""
