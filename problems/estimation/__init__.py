"""Model estimation problems."""
