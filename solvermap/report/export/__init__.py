"""A map as a file for people: a table, a workbook, an offline page, or its loading order."""
