"""How like the symbols sent an output is."""

import numpy as np
from gnuradio import cycloeq
from scipy import signal

BLOCK = 250
OPEN_EYE = 2.8  # standard deviations of the error, from a point to its boundary


def open_eye_db(link: cycloeq.Link) -> float:
    """The SINR at which at most about 1% of the symbols are wrong."""
    return float(10 * np.log10(2 * (OPEN_EYE / link.alphabet.spacing) ** 2))


def aligned(wanted: np.ndarray, out: np.ndarray) -> np.ndarray:
    """The outputs that stand for `wanted`, at the delay that fits best; 0 where there is none."""
    padded = np.pad(out, len(wanted))
    return padded[abs(signal.correlate(padded, wanted, "valid")).argmax() :][: len(wanted)]


def fitted_sinr_db(wanted: np.ndarray, got: np.ndarray) -> float:
    """After the best complex gain. Where 0 is wanted, nothing is scored."""
    wanted, got = wanted[wanted != 0], got[wanted != 0].astype(complex)
    useful = abs(np.vdot(wanted, got)) ** 2 / np.vdot(wanted, wanted).real
    rest = np.vdot(got, got).real - useful
    return float(10 * np.log10(useful / max(rest, 1e-12 * useful))) if useful > 0 else -np.inf


def block_sinrs_db(
    wanted: np.ndarray, out: np.ndarray, starts: np.ndarray, reach: int = 100
) -> np.ndarray:
    """Each block at its own delay, rotation and gain, so that no receiver pays for a slip.

    `wanted` repeats. The delay is sought within `reach` of the last one that was clear.
    """
    sinrs, delay = [], 0
    for start in starts:
        block = wanted[(start + np.arange(BLOCK)) % len(wanted)]
        first = max(start + delay - reach, 0)
        near = np.nan_to_num(out[first : first + BLOCK + 2 * reach])
        near = np.pad(near, (0, BLOCK + 2 * reach - len(near)))
        best = int(abs(np.correlate(near, block)).argmax())
        sinrs.append(fitted_sinr_db(block, near[best : best + BLOCK]))
        if sinrs[-1] > 0:
            delay = first + best - start
    return np.array(sinrs)
