"""Reading files: bytes become a Table, and its columns become numbers, labels or dates."""
