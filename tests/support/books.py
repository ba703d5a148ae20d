"""Workbooks that state a whole problem."""

import openpyxl

# Three departments and four bays in a row. Paint needs a large bay, and is in none today.
PLANT = {
    "Facilities": [
        ["Name", "Area", "Now", "Move cost"],
        ["Saw", 10, "A", 5],
        ["Mill", 10, "D", 7.5],
        ["Paint", 30, "B", 2],
        ["Office", 5, "C", 0],
    ],
    "Locations": [
        ["Name", "Area", "x", "y"],
        ["A", 30, 0, 0],
        ["B", 30, 10, 0],
        ["C", 10, 20, 0],
        ["D", 10, 30, 0],
    ],
    "Flows": [["From", "To", "Amount"], ["Saw", "Mill", 4], ["Mill", "Paint", 3]],
    "Settings": [["metric", "rectilinear"], ["rate", 0.5]],
}
RULES = ["Rule", "Facilities", "Locations", "Least", "Most"]


def save(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        if rows is not None:
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    book.save(path)
    return path


def changed(sheets, title, cell, value):
    """A copy with one cell, such as "B3", set to this value."""
    rows, (j, i) = [list(row) for row in sheets[title]], (ord(cell[0]) - 65, int(cell[1:]) - 1)
    rows += [[] for _ in range(i + 1 - len(rows))]
    rows[i] += [None] * (j + 1 - len(rows[i]))
    rows[i][j] = value
    return sheets | {title: rows}
