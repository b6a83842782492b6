"""PyTensor formulas: stable building blocks, derivatives, and their evaluation on arrays."""
