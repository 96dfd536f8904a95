"""Reduction that keeps the second-order structure."""
