"""The models that users build, and the ways to compare them."""
