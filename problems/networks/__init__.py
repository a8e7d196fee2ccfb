"""Network design problems."""
