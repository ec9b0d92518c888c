"""Carries a trial's risks through the cohort model to a wider population."""
