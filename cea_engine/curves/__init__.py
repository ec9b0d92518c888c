"""Survival curves: observed, fitted and of the general population."""
