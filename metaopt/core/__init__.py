"""Spaces, the problem contract, kernel binding and the run."""
