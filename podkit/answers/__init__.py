"""The records as users get them, with the methods that draw and store them."""
