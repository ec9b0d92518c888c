"""The EDP-GP sampler: one Gibbs or Metropolis step a module. docs/methods-survival.md has the model."""
