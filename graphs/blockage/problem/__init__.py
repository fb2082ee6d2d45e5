"""What a blockage scenario gives: the day so far, the ways of added runs, the depots, loads and prices."""
