"""Reads and writes the files that SDR users have, without ever loading one whole."""
