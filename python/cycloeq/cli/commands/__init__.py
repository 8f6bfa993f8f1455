"""One module a command, and their parts."""
