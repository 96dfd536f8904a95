"""The steps of preparation. Each maps a problem to a problem and can be undone."""
