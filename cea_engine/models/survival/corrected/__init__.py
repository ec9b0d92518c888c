"""The corrected estimate: a flexible regression, plus its residuals weighted for treatment and censoring."""
