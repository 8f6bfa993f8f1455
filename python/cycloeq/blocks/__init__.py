"""GNU Radio blocks written in Python."""
