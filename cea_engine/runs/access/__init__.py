"""Who may see what: sign-ins, users, view-only links, and the record of what each did."""
