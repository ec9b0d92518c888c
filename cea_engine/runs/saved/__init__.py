"""The saved analysis: the one place where results are written and read. docs/saved-analyses.md has the format."""
