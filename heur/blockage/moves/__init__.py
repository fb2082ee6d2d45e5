"""The moves. Each breaks the flow somewhere and leaves loose ends, which `repair` then joins."""
