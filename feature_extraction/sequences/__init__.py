"""From a time sequence to one image, by weighting its frames."""
