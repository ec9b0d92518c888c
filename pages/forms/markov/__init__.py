"""The forms of a cohort model."""
