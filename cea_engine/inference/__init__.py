"""What samplers share: compilation, vector maths, the chain driver and diagnostics."""
