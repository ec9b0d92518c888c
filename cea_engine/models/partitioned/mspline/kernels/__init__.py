"""The compiled part of the M-spline."""
