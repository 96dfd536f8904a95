"""The rows of the method table, by family."""
