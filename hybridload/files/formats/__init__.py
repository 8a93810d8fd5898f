"""From bytes to a table of named cells: archives, text, workbooks, Parquet and DataFrames."""
