"""Trial-based evaluations: joint parametric models of cost and effect."""
