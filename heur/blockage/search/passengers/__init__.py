"""What passengers cost, as the search sees it: by a surrogate, an estimate, or prices that it is told."""
