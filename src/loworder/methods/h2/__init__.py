"""Methods for the H2 norm."""
