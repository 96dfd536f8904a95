"""Methods that work on a balanced realisation."""
