"""Censored cost and survival: the EDP-GP model with g-computation."""
