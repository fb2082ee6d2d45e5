"""What the kinds of disruption share when a plan follows another: its past, its names and its orders."""
