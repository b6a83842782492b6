"""Parameters, blocks, terms and targets, and the search for their maximum."""
