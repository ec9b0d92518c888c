"""Cohorts moving among states over time, for every kind of model that has them."""
