"""The equalizer that suits a link."""

import math
from typing import Any

import numpy as np

from ..model.channel import ChannelEstimate
from ..model.errors import InputError
from ..model.link import Link
from .design import design_equalizer
from .equalizer import Equalizer

_MAX_GAINS = 256  # each has a filter of its own; the longest period of a periodic link


def design_for_link(
    estimate: ChannelEstimate, link: Link, length: int | None = None, **settings: Any
) -> Equalizer:
    """`design_equalizer`, told of a periodic link's gains or a repetition link's blocks.

    Args:
        length: the feedforward span in symbols. By default it is three times the channel's, at
            least 16, and a block more on a repetition link.
        settings: `criterion`, `feedback` and `delay`.

    Example:
        >>> channel = cycloeq.ChannelEstimate([1, 0.5j], noise_variance=0.01)
        >>> equalizer = cycloeq.design_for_link(channel, cycloeq.Link("periodic", period=8))
        >>> equalizer.feedforward.shape  # a filter for each gain
        (8, 1, 16)
    """
    repeat = link.tables.repeat
    if length is None:
        length = max(3 * math.ceil(estimate.taps.shape[1] / estimate.sps), 16) + repeat
    return design_equalizer(estimate, length, gains=_gains(link), repeat=repeat, **settings)


def _gains(link: Link) -> np.ndarray | None:
    """One period of the factors that the equalizer must take off the data, if there are any."""
    tables = link.tables
    gains = np.real_if_close(tables.gain / tables.shown)[: tables.sent_period]
    if np.allclose(gains[tables.source[: len(gains)] >= 0], 1):
        return None
    if tables.pilot.any() or tables.repeat or len(gains) > _MAX_GAINS:
        raise InputError(
            f"a fixed equalizer takes off up to {_MAX_GAINS} gains, on a link with no pilot or "
            "repeats; use the receiver or equalize_mlse"
        )
    return gains
