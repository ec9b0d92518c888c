"""The `cea` command, and the start of the server."""
