"""A schedule as a table, a workbook and a picture."""
