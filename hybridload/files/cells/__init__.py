"""What one column of cells spells: numbers, flags, dates and times."""
