"""Files and foreign objects, one format to a module."""
