"""The tuner block's work, on an array."""

import numpy as np

from .cycloeq_python import TunerKernel
from .errors import InputError


def tune(samples: np.ndarray, step: float, center: float = 0.0) -> np.ndarray:
    """Mixes `center` (turns a sample) to 0; output m is the signal at input time m * step.

    Takes real or complex samples, one row or a row an antenna.
    """
    samples = np.asarray(samples)
    if samples.ndim == 2:
        return np.array([tune(row, step, center) for row in samples])
    if samples.ndim != 1:
        raise InputError("samples must be one row, or a row an antenna")
    real = not np.iscomplexobj(samples)
    try:
        kernel = TunerKernel(step, center, real)
    except ValueError as error:
        raise InputError(str(error)) from None
    (kernel.push_real if real else kernel.push)(samples)
    kernel.finish()
    return kernel.pull()
