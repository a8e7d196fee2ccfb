"""Experiments, Ray actors and the Parquet store."""
