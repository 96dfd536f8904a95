"""Models as frozen data."""
