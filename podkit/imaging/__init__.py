"""From images and what is known of their flaws to readings."""
