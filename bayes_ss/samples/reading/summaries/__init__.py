"""Stage 3: telling rows of statistics from specimens."""
