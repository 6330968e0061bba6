"""Output that appears whole, the files that users keep, and the terminal's progress bar."""
