"""The published examples, one module to a group of papers. Each has `main() -> bool`."""
