"""The tuner block's work, on an array."""

import numpy as np

from ..cycloeq_python import TunerKernel
from ..model.arrays import by_antenna, construct


def tune(samples: np.ndarray, step: float, center: float = 0.0) -> np.ndarray:
    """Mixes `center` (turns a sample) to 0; output m is the signal at input time m * step.

    Takes real or complex samples, one row or a row an antenna.
    """
    real, tuned = not np.iscomplexobj(samples), []
    for row in by_antenna(samples):
        kernel = construct(TunerKernel, step, center, real)
        (kernel.push_real if real else kernel.push)(row)
        kernel.finish()
        tuned.append(kernel.pull())
    return np.array(tuned) if np.ndim(samples) == 2 else tuned[0]
