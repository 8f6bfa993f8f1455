"""Maximum-likelihood sequence estimation, for short channels and aligned samples."""

from numbers import Integral

import numpy as np

from ..model.blas import one_blas_thread
from ..model.channel import ChannelEstimate
from ..model.errors import InputError, check_range
from ..model.link import Link
from .aligned import Aligned
from .posterior import Posterior
from .refinement import refine
from .window import Window

MAX_STATES = 4096

_PIECE = 4096  # symbols decided at once
_OVERLAP = 12  # channel spans, after which a path has forgotten its start
_MARGIN = 40  # paths that are less likely than the best by exp(_MARGIN) are dropped
_LEAST_NOISE = 1e-4  # of the received power


@one_blas_thread()
def equalize_mlse(
    samples: np.ndarray, estimate: ChannelEstimate, link: Link, *, states: int = 256
) -> np.ndarray:
    """The likeliest symbols in white noise: hard decisions, training included, repeats combined.

    A blind estimate is first refined, which gives it a scale and leaves the constellation's
    symmetry as its only ambiguity.

        minimize |samples - taps * sent|^2 over all that the link can send

    It is in none of the five papers.

    Args:
        samples: aligned, as for `estimate_channel`.
        states: the most paths to keep. With M points and a channel of L + 1 symbols, M^L makes
            this Viterbi's algorithm; with fewer it keeps the best so far.

    Example:
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 1000)
        >>> taps = [0.4, 0.8, 0.4]  # with a null, which no linear equalizer undoes
        >>> samples = np.convolve(data, taps)[:1000]
        >>> decided = cycloeq.equalize_mlse(samples, cycloeq.ChannelEstimate(taps), cycloeq.Link())
        >>> np.allclose(decided, data)
        True
    """
    check_range("states", states, 1, MAX_STATES, Integral)
    if link.data_dependent:
        raise InputError(
            "a data-dependent link's symbols are off the constellation; "
            "use apply_equalizer, then restore_data_mean"
        )
    if estimate.ambiguity != "none" and not estimate.details.get("refined"):
        estimate = refine(samples, estimate, link)
        if not estimate.details["refined"]:
            raise InputError("the blind estimate does not open the eye, so its phase is unknown")
    aligned = Aligned(samples, estimate, link)
    noise = max(estimate.noise_variance / aligned.level**2, _LEAST_NOISE)
    piece, overlap = (
        aligned.block * -(-size // aligned.block) for size in (_PIECE, _OVERLAP * aligned.span)
    )
    decided = []
    for start in range(0, aligned.count, piece):
        first, stop = max(start - overlap, 0), min(start + piece, aligned.count)
        window = aligned.window(first, min(stop + overlap, aligned.count))
        rows = window.rows - aligned.dc - window.delayed(window.known) @ aligned.taps
        data, _ = Posterior(window, aligned.taps, rows, noise).likeliest(states, _MARGIN)
        decided.append(_outputs(window, data, start, stop))
    return np.concatenate(decided)


def _outputs(window: Window, data: np.ndarray, start: int, stop: int) -> np.ndarray:
    link, places, own = window.link, window.places, slice(window.before, None)
    tables, known = link.tables, window.known[own]
    if tables.turn and tables.slots_per_symbol == 1:  # MSK's symbols are shown without their turns
        known = known * (-1j) ** (places % 4)
    symbols = np.where(window.gains[own], data[window.index[own]] * window.turns, known)
    wanted = (start <= places) & (places < stop)
    if repeat := tables.repeat:
        wanted &= places % (2 * repeat) < repeat
    return symbols[wanted]
