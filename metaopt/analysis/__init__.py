"""Statistics, figures and the report. Reads stored results only."""
