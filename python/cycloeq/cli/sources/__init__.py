"""Where samples come from: files, arrays and radios."""
