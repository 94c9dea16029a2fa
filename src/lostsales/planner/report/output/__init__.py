"""A finished plan as sentences, figures, a workbook, a page or order files."""
