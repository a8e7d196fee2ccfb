"""Optuna on top of sweeps."""
