"""A result as tables, shared by the terminal, the spreadsheets and the report."""
