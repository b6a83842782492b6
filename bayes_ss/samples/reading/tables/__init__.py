"""Stage 2: finding the table: its delimiter, its header, and the rows that are not data."""
