"""The equalizer that suits a link."""

import math
from typing import Any

from ..model.channel import ChannelEstimate
from ..model.link import Link, repeat_length
from .design import design_equalizer
from .equalizer import Equalizer


def design_for_link(
    estimate: ChannelEstimate, link: Link, length: int | None = None, **settings: Any
) -> Equalizer:
    """`design_equalizer`, told of a periodic link's gains or a repetition link's blocks.

    Args:
        length: the feedforward span in symbols. By default it is three times the channel's, at
            least 16, and a block more on a repetition link.
        settings: `criterion`, `feedback` and `delay`.
    """
    repeat = repeat_length(link)
    if length is None:
        length = max(3 * math.ceil(estimate.taps.shape[1] / estimate.sps), 16) + repeat
    gains = link.sequence if link.scheme == "periodic" else None
    return design_equalizer(estimate, length, gains=gains, repeat=repeat, **settings)
