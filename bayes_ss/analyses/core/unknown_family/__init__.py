"""A family that is not known: a set of ordinary models, and answers that hold over the plausible ones."""
