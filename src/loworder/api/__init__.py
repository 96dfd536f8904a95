"""The public functions: arguments in, a Problem out, a Result back."""
