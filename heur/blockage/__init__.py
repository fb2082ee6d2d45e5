"""The blockage: its moves, its simple rule and its orders."""
