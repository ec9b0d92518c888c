"""A result on its way out: the HTML report, the Excel workbook and the draws."""
