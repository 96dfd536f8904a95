"""Maps from a system to numbers."""
