"""Models that an analyst writes as formulas: their inputs, and how the answer moves with each."""
