"""Background jobs, workspaces and saved analyses."""
