"""From tables to patients."""
