"""The measures of error, one to a file."""
