"""Any text file or workbook as a table. It knows nothing of power systems."""
