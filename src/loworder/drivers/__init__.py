"""Callers of methods: the pipeline, `auto`, the search for a tolerance."""
