"""Whether data can be fitted, and whether a fit deserves belief."""
