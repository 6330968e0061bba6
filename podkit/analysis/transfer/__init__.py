"""A source study, carried over to another inspection by a few pairs or by notches."""
