"""The forms of a survival analysis."""
