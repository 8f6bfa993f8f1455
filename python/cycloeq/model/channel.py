"""The result of every solver and the input of every equalizer design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Ambiguity = Literal["none", "phase", "scale"]


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    """A channel in the model y[a, n] = sum_k s[k] taps[a, n - k sps + precursors] + noise.

    Attributes:
        taps: complex, a row an antenna, `sps` taps a symbol.
        sps: samples per symbol.
        precursors: how many taps come before lag 0.
        noise_variance: noise power of one complex sample.
        noise_correlation: for coloured noise, E v[a, n + lag] conj(v[b, n]) as [a, b, lag] from
            lag 0; designs then use it in place of `noise_variance`.
        error_variance: predicted E|error|^2 of each tap, where the method can tell.
        ambiguity: what the method cannot see: nothing, a phase, or a complex scale.
        trusted: false when the method's own checks doubt the result.
        method: the name of the method.
        details: further JSON-ready findings of that method.
    """

    taps: np.ndarray
    sps: int = 1
    precursors: int = 0
    noise_variance: float = 0.0
    noise_correlation: np.ndarray | None = None
    error_variance: np.ndarray | None = None
    ambiguity: Ambiguity = "none"
    trusted: bool = True
    method: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "taps", np.atleast_2d(np.asarray(self.taps, complex)))

    @property
    def antennas(self) -> int:
        return len(self.taps)

    def error(self, truth: np.ndarray) -> float:
        """|taps - truth|^2 / |truth|^2, after the best complex scale if there is an ambiguity.

        Both start at their first tap; the shorter is padded with zeros.
        """
        truth = np.atleast_2d(truth)
        length = max(truth.shape[1], self.taps.shape[1])
        got, want = (np.pad(h, ((0, 0), (0, length - h.shape[1]))) for h in (self.taps, truth))
        if self.ambiguity != "none" and got.any():
            got = got * np.vdot(got, want) / np.vdot(got, got)
        return float(np.sum(abs(got - want) ** 2) / np.sum(abs(want) ** 2))
