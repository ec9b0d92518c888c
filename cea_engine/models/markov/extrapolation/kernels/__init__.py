"""The compiled outcome models of a trial. docs/methods-markov.md has them."""
