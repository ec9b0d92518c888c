"""The EDP-GP mixture and its chains. docs/methods-mixture.md has the model."""
