"""The plain data that travel between the layers: options, readings, analyses and results."""
