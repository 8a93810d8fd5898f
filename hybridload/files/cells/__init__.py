"""Parse one column of cells: numbers, yes and no, dates and times."""
