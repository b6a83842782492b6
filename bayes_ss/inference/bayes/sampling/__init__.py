"""NUTS: its coordinates, its density, its chains and their convergence."""
