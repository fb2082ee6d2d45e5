"""The search drivers, written once for every kind of disruption."""
