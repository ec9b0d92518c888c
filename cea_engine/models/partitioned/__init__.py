"""Partitioned survival: fitted curves, carried to the horizon, divide a cohort among three states."""
