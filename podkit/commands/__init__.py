"""Each job as a command, for the command line and the page alike."""
