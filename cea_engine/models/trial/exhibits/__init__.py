"""A trial in figures and tables."""
