"""A- and B-basis values, as the Composite Materials Handbook (CMH-17, volume 1, chapter 8) defines them."""
