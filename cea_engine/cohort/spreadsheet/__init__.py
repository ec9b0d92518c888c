"""A model's base case as a workbook of live formulas, which an appraisal body can audit."""
