"""What one table means: which column is what, in which unit and on which clock."""
