"""Compiled parts of the trial models. docs/methods-trial.md has the model."""
