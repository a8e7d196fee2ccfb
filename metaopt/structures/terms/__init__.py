"""Objectives that are sums of terms, each of which reads a few genes."""
