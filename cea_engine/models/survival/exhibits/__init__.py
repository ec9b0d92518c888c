"""A survival analysis in figures and tables."""
