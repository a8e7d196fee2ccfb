"""The routing problems' files."""
