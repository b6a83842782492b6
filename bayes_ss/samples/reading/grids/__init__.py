"""Stage 1: a file's bytes, and a grid of cells as text. Workbooks are read here."""
