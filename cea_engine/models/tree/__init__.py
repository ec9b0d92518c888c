"""Decision trees, whose leaves may start a cohort model."""
