"""Survival over time."""
