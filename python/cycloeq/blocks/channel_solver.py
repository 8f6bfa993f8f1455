"""Statistics in, channel estimates out."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pmt

from ..estimators.methods import estimator
from ..model import statistics
from ..model.channel import ChannelEstimate
from ..model.errors import InputError
from ..model.link import Link
from ..model.records import to_pmt
from .record_block import Record, RecordBlock

_STATISTICS = {
    "cyclic_correlation": statistics.CyclicCorrelation,
    "block_autocorrelation": statistics.BlockAutocorrelation,
    "cyclic_mean": statistics.CyclicMean,
    "training_capture": statistics.TrainingFrames,
}


class channel_solver(RecordBlock):
    """Turns each record of a statistic block into a ChannelEstimate record.

    A blind estimate is turned and delayed to match the one before, so that symbols neither spin
    nor slip between windows. Each estimate also leaves the message port `channel`. The settings
    are those of `estimate_channel`.
    """

    _inputs = 1

    def __init__(
        self,
        link: Link,
        sps: int = 2,
        *,
        method: str | None = None,
        order: int | None = None,
        precursors: int = 0,
        antennas: int = 1,
    ) -> None:
        self.estimator = estimator(
            link, sps=sps, order=order, method=method, precursors=precursors, antennas=antennas
        )
        super().__init__("channel_solver", self._inputs)
        self.message_port_register_out(pmt.intern("channel"))
        self._link, self._antennas = link, antennas
        self._reference: ChannelEstimate | None = None

    def restart(self) -> None:
        self._reference = None

    def answer(self, *records: Record) -> Record | None:
        record = records[0]
        if self._reference and record["end"] - record["start"] < record["window"] / 2:
            return None  # a stream's last few samples would give a worse estimate than the last
        estimate = self._estimate(self._statistic(record), *records[1:])
        if not (np.isfinite(estimate.taps).all() and estimate.taps.any()):
            raise InputError("the estimate is zero or not finite")
        if self._reference and estimate.ambiguity != "none":
            estimate = _following(self._reference, estimate, self._link)
        if estimate.trusted or not (self._reference and self._reference.trusted):
            self._reference = estimate
        reply = {"kind": "ChannelEstimate", **vars(estimate)}
        message = {**reply, "start": record["start"], "end": record["end"]}
        self.message_port_pub(pmt.intern("channel"), to_pmt(message))
        return reply

    def _estimate(self, statistic: Any, *_: Record) -> ChannelEstimate:
        return self.estimator.solve(statistic, None)

    def _statistic(self, record: Record) -> Any:
        name, settings = self.estimator.statistic, self.estimator.settings
        kind = _STATISTICS[name]
        if record["kind"] != kind.__name__ or not _fits(record, settings, self._antennas):
            wanted = {**settings, "antennas": self._antennas}
            listed = ", ".join(f"{key}={np.asarray(each).tolist()}" for key, each in wanted.items())
            raise InputError(f"this method needs its records from {name} with {listed}")
        values = record.get("values", record.get("samples"))
        if not (np.isfinite(values).all() and values.any()):
            raise InputError("the window holds no signal, or NaN or infinite samples")
        return kind(**{field.name: record[field.name] for field in fields(kind)})


def _fits(record: Record, settings: Mapping[str, Any], antennas: int) -> bool:
    """Whether the record was measured with those settings, as far as it shows."""
    if "samples" in record:
        _, rows, length = record["samples"].shape
        shown = {**record, "length": length}
    else:
        shape = record["values"].shape
        rows, period = shape[0], shape[:3][-1]
        shown = {**record, "period": period, "max_lag": shape[-1] - 1}
    return rows == antennas and all(
        np.shape(shown[key]) == np.shape(value) and np.allclose(shown[key], value, 0, 1e-9)
        for key, value in settings.items()
        if key in shown
    )


def _following(before: ChannelEstimate, estimate: ChannelEstimate, link: Link) -> ChannelEstimate:
    """The estimate at the phase, and the delay in whole periods, that best matches `before`."""
    period = link.line_period * estimate.sps
    pairs = zip(estimate.taps, before.taps, strict=True)
    overlaps = np.sum([np.correlate(new, old, "full") for new, old in pairs], 0)
    precursors = np.arange(len(overlaps)) - (before.taps.shape[1] - 1) + before.precursors
    overlaps[(precursors - estimate.precursors) % period != 0] = 0
    best = abs(overlaps).argmax()
    if overlaps[best] == 0:
        return estimate
    angle = np.angle(overlaps[best])
    if estimate.details.get("refined"):  # its phase is right but for the alphabet's symmetry
        step = link.alphabet.spin or 2 * np.pi / link.alphabet.symmetry
        angle = step * np.round(angle / step)
    turn = np.exp(-1j * angle)
    return replace(estimate, taps=estimate.taps * turn, precursors=int(precursors[best]))
