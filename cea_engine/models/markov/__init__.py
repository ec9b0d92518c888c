"""Cohort state-transition models, and trial evidence carried to a target population."""
