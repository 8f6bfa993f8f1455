"""Undoing data-dependent superimposed training."""

import numpy as np

from ..model.errors import InputError
from ..model.link import Link


def data_mean(data: np.ndarray, link: Link) -> np.ndarray:
    """What the transmitter takes from each symbol: the cyclic mean of its block."""
    blocks = _blocks(data, link)
    return np.broadcast_to(blocks.mean(1, keepdims=True), blocks.shape).ravel()[: len(data)]


def restore_data_mean(soft: np.ndarray, link: Link) -> np.ndarray:
    """Gives equalized symbols back the cyclic mean that the transmitter removed from them.

    The symbols that share a mean are all off the constellation by that much. The mean is the
    offset that puts them back on it and equals their decisions' mean. Symbols that are all alike
    leave no trace, and cannot be restored.

        minimize the sum over a block's periods of |soft + mean - nearest point|^2

    Data-dependent training is an extension of Tugnait and Luo's scheme, and not in their paper.

    Args:
        soft: from the start of a block, with the hidden sequence removed.

    Example:
        >>> link = cycloeq.Link("superimposed", period=7, data_dependent=16)
        >>> data = link.alphabet.draw(np.random.default_rng(0), 16 * 7).reshape(16, 7)
        >>> sent = (data - data.mean(0)).ravel()
        >>> np.allclose(cycloeq.restore_data_mean(sent, link), data.ravel())
        True
    """
    if not link.data_dependent:
        raise InputError("this link is not data-dependent")
    soft = np.asarray(soft, complex)
    if soft.ndim != 1:
        raise InputError("the soft symbols must be one row")
    gain = np.resize(link.tables.gain, len(soft))
    turns, undo = _blocks(gain, link), _blocks(1 / gain, link)
    blocks, points = _blocks(soft, link), link.alphabet.points
    best: np.ndarray = np.zeros((len(blocks), 1, link.line_period), complex)
    least = np.full(best.shape, np.inf)
    for guess in (0, *(point * turns[:, :1] - blocks[:, :1] for point in points)):
        mean = guess
        for _ in range(2):
            decided = turns * link.alphabet.nearest((blocks + mean) * undo)
            mean = decided.mean(1, keepdims=True)
        cost = np.sum(abs((blocks + mean) * (turns != 0) - decided) ** 2, 1, keepdims=True)
        cost += 1e-9 * abs(mean) ** 2  # of two that fit alike, the smaller is likelier
        best, least = np.where(cost < least, mean, best), np.minimum(cost, least)
    return (blocks + best).ravel()[: len(soft)]


def _blocks(symbols: np.ndarray, link: Link) -> np.ndarray:
    shape = (link.data_dependent, link.line_period)
    return np.pad(symbols, (0, -len(symbols) % (shape[0] * shape[1]))).reshape(-1, *shape)
