"""Location and supply problems."""
