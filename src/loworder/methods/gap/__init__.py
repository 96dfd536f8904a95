"""Reduction in the nu-gap."""
