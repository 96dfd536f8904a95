"""Reduction of a controller, or of blocks of a diagram, inside the loop."""
