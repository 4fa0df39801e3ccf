"""The report, the workbook and other pictures, drawn from result tables only."""
