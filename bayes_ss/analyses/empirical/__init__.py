"""What the data show with no family assumed."""
