"""Reduction of a family to one model for all parameter values."""
