"""Methods on the rank-constrained LMIs of the H2, L2 and L2-Linf errors."""
