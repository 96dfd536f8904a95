"""Methods that work on frequency samples."""
