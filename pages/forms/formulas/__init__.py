"""The editors that every model written as formulas shares."""
