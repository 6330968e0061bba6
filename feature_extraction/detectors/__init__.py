"""The detectors. A new one is a file or a folder here, and one line in methods.METHODS."""
