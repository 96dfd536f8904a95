"""Direct minimisation of a sampled error, for every objective that gives a residual."""
