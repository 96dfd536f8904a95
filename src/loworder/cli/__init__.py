"""The command line: it parses, calls the api and prints."""
