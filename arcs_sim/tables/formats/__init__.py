"""One module for each family of files. Each gives the text that a CSV file of the same table would hold."""
