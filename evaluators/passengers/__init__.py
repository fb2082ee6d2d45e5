"""What a plan does to passengers: the estimate that is priced, and the simulation."""
