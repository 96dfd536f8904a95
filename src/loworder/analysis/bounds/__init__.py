"""Proved lower bounds on the error of every model of a given order."""
