"""From a table to a trial's patients."""
