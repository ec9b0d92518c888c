"""The forms of a partitioned survival model."""
