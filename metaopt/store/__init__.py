"""Parquet, its format versions and their migrations. It knows no Ray."""
