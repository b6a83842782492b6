"""Workbooks: their values, and what each format knows beside them, such as hidden rows."""
