"""Draws as ArviZ reads them: trees, their owner, their summary, and predictive draws."""
