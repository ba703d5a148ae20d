"""A whole QAP in one workbook. docs/workbook.md describes its sheets."""
