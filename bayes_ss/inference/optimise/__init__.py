"""Newton's method and its linear algebra, for many functions at once. It knows no statistics."""
