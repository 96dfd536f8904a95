"""Files, one format to a module."""
