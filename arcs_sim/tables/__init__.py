"""Reading the tables that users bring, and writing CSV files that are safe to open in a spreadsheet."""
