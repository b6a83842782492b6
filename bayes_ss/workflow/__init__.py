"""From a source and options to a model, and from a model to a result."""
