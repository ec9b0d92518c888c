"""The Bayesian M-spline, and the evidence from outside the trial that it can take."""
