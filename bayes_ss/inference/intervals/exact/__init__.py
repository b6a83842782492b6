"""The models that have exact limits, a file for each kind. `methods.exact` chooses among them."""
