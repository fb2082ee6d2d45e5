"""A plan as a flow of compositions on the depot-time network, and the paths that change it."""
