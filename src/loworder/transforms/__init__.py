"""Maps from a system to a system."""
