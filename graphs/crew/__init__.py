"""Drivers' shifts as paths through the legs of a plan."""
