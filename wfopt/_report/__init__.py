"""The report of any result, as a tree, and the terminal, page, workbook and files that show it."""
