"""Touchstone files, after the IBIS Open Forum specification, versions 1 to 2.1."""
