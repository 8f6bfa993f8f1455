import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio.cycloeq import cycloeq_python
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(params=cycloeq_python.supported_isas(), ids=lambda isa: isa.name)
def isa(request):
    """Runs a test once on each instruction set of this processor."""
    before = cycloeq_python.active_isa()
    cycloeq_python.select_isa(request.param)
    yield request.param
    cycloeq_python.select_isa(before)


@pytest.fixture(autouse=True)
def strict_arithmetic(request):
    """A solver may not divide by zero, or drop an imaginary part unasked."""
    if request.path.parent.name not in ("estimators", "equalizers"):
        yield
        return
    with np.errstate(divide="raise"), warnings.catch_warnings():
        warnings.filterwarnings("error", "Casting complex")
        yield


@pytest.fixture
def recordings():
    folder = os.environ.get("CYCLOEQ_RECORDINGS")
    if not folder:
        pytest.skip("CYCLOEQ_RECORDINGS is not set")
    return Path(folder)
