"""lspc's own tables, as a folder of CSV files or as a workbook."""
