"""Train breakdown: retime, reorder, add stops and reseat."""
