"""The stage that gives every train of a plan a driver."""
