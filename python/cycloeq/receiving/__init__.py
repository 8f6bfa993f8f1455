"""The receiver's solver: it finds the signal, then follows the channel from its decisions."""
