"""The `cycloeq` command: a module for each subcommand, and the pieces that they share."""
