"""The kinds of analysis, and their register. No kind imports another."""
