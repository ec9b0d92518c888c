"""The forms of a decision tree."""
