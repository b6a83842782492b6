"""A family with numbers: its functions, its properties, and R between two laws."""
