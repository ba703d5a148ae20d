"""Tables, in three stages.

1. Bytes become cells: `delimited`, `sheets`. Data frames have theirs already: `frames`.
2. Cells become a table with headings, and without titles, remarks and totals: `table`.
3. Columns get their roles. That is particular to a problem, and is done in `_files.qap`.

A cell is used, or is left out by a rule that the file confirms, or the file is refused. A heuristic
may refuse, and never chooses.
"""
