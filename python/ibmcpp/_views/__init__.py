"""What people see of a result: its plan as a picture, a workbook and a page."""
