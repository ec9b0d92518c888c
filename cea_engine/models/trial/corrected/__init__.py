"""The estimate that assumes no distribution for costs or effects. docs/methods-trial.md has the method."""
