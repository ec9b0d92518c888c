"""Inputs that an analyst writes: formulas and distributions."""
