"""Exit statuses other than 0."""

import threading

BAD_INPUT = 2
NEVER_LOCKED = 3
INCOMPLETE = 4
INTERRUPTED = 130

file_interrupted = threading.Event()  # after which a lack of lock says nothing of the file


class NeverLockedError(Exception):
    """The input was read to its end, and held no signal that the receiver could lock to."""


class IncompleteError(Exception):
    """Only part of a file was received."""
