"""The plain checker and the batch evaluator of a shortage."""
