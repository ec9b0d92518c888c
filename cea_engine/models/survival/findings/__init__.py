"""What a survival fit finds besides the answer: subgroups, checks and costs."""
