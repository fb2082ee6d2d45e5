"""The blockage search: large neighbourhood moves on the flow of stock and the times of trains, annealed."""
