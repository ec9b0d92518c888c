"""The parametric joint models of cost and effect, and their chains."""
