"""Plots, reports and terminal output."""
