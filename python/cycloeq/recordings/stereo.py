"""Tells I and Q from one audio signal that was saved as two channels."""

import numpy as np

from .reading import read_exactly
from .recording import Recording
from .stream import make_reader

# I and Q have equal power and no correlation, unless BPSK sits exactly on its carrier. Dither,
# lossy coding and a sound card's imbalance leave far less than this between two copies.
_NEGLIGIBLE_SHARE = 0.01
_PLACES, _SAMPLES_A_PLACE = 8, 512
_DECODED_SAMPLES = 1 << 18  # seconds of audio, since a recording may begin with silence


def audio_channel(recording: Recording) -> int | None:
    """The channel to read if the two are equal or opposite, or one is mute."""
    pair = _excerpt(recording)
    pair = pair[:, np.isfinite(pair).all(axis=0)].astype(float)
    if len(np.unique(pair)) <= 8:  # silence, or too coarse to tell
        return None
    left, right = pair
    if min(np.var(left - right), np.var(left + right)) < _NEGLIGIBLE_SHARE * (
        2 * (left.var() + right.var())
    ):
        return 0
    powers = pair.var(axis=1)
    return int(powers.argmax()) if powers.min() < _NEGLIGIBLE_SHARE * powers.max() else None


def _excerpt(recording: Recording) -> np.ndarray:
    """From all over a file, or from the start of a pipe, which keeps what was read."""
    frame, places = recording.frame_size, []
    if recording.extents is None:
        count = _SAMPLES_A_PLACE if recording.promised_size is None else _DECODED_SAMPLES
        wanted = min(count * frame, recording.limit or count * frame)
        recording.start += read_exactly(recording.file, wanted)
        count = len(recording.start) // frame
    else:
        for place in range(_PLACES):
            offset, length = recording.extents[place * len(recording.extents) // _PLACES]
            skipped = length // frame * place // _PLACES
            taken = min(_SAMPLES_A_PLACE, length // frame - skipped)
            places.append((offset + skipped * frame, taken * frame))
        count = sum(length for _, length in places) // frame
    reader = make_reader(recording, [0, 1], places, count)
    while reader.look_ahead(count):
        pass
    return reader.peek(count)
