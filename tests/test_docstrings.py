"""The examples in the public docstrings run, and every solver and design has one."""

import doctest
import inspect

import numpy as np
import pytest
from gnuradio import cycloeq

PUBLIC = {name: getattr(cycloeq, name) for name in cycloeq.__all__}


def must_have_an_example(thing):
    layers = {"estimators", "equalizers", "sequences"}
    return inspect.isfunction(thing) and layers & set(thing.__module__.split("."))


@pytest.mark.parametrize(
    "name",
    [n for n, it in PUBLIC.items() if must_have_an_example(it) or ">>>" in (it.__doc__ or "")],
)
def test_the_example(name):
    names = {"np": np, "cycloeq": cycloeq, **PUBLIC}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)
