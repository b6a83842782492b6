"""Stage 4: what the columns mean: numbers, units, events and counts; and the sample that they make."""
