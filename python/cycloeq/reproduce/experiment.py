"""What an experiment is given, and what it returns."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """One figure of ours beside the one it must meet.

    Attributes:
        rule: "at most" and "at least" let ours be better by any amount; "within" does not.
        source: where `target` is from: printed in the "paper", "recomputed" independently in
            the paper's setting, or given by "theory" or a "bound" measured in the same run.
        digits: decimal places to print.
    """

    label: str
    target: float
    ours: float
    tolerance: float
    unit: str = "dB"
    rule: Literal["at most", "at least", "within"] = "at most"
    source: Literal["paper", "recomputed", "theory", "bound"] = "recomputed"
    digits: int = 2

    @property
    def holds(self) -> bool:
        excess = 0.0 if self.ours == self.target else self.ours - self.target
        miss = {"at most": excess, "at least": -excess, "within": abs(excess)}[self.rule]
        return bool(miss <= self.tolerance)


@dataclass(frozen=True)
class Plot:
    """One panel of a paper's picture: named curves over the same x."""

    title: str
    x_label: str
    y_label: str
    x: ArrayLike
    curves: Mapping[str, ArrayLike]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Result:
    title: str
    rows: Sequence[Row]
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Trials:
    """An experiment's random numbers, and its size: full, or quick for the tests."""

    rng: np.random.Generator
    quick: bool = False
    on_trial: Callable[[], None] = lambda: None

    def pick(self, full: T, quick: T) -> T:
        """A size or a tolerance."""
        return quick if self.quick else full

    def repeat(self, full: int, quick: int) -> Iterator[int]:
        """A range that reports progress."""
        for trial in range(self.pick(full, quick)):
            self.on_trial()
            yield trial


Experiment = Callable[[Trials], Result]


def run_experiment(
    experiment: Experiment,
    *,
    quick: bool = False,
    seed: int = 0,
    on_trial: Callable[[], None] = lambda: None,
) -> Result:
    """Each experiment has its own stream of random numbers, whatever else is run."""
    rng = np.random.default_rng([seed, zlib.crc32(experiment.__name__.encode())])
    return experiment(Trials(rng, quick, on_trial))


def mean_db(powers: ArrayLike) -> float:
    """The mean of some powers, in decibels."""
    return 10 * math.log10(max(float(np.mean(np.asarray(powers))), 1e-300))


def mean_errors(trials: Trials, runs: int, errors: Callable[[], Sequence[float]]) -> list[float]:
    """The mean in decibels of each of the errors that one run gives."""
    return [mean_db(each) for each in np.transpose([errors() for _ in trials.repeat(runs, runs)])]
