"""A breakdown as arrays, and the kernels that time, route and seat."""
