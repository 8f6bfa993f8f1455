"""Channel estimates in, taps for the equalizer's filter out."""

from dataclasses import fields
from numbers import Integral
from typing import Any

from ..equalizers.design import MAX_TAPS
from ..equalizers.filtering import filter_fields
from ..equalizers.link_design import design_for_link
from ..model.channel import ChannelEstimate
from ..model.errors import InputError, check_range
from ..model.link import Link
from .record_block import Record, RecordBlock


class equalizer_designer(RecordBlock):
    """Turns each ChannelEstimate record into an Equalizer record for that link.

    An estimate that its solver doubts never replaces a trusted one. The settings are those of
    `design_for_link`; each has a setter, which applies from the next record.
    """

    def __init__(
        self,
        link: Link,
        length: int | None = None,
        *,
        criterion: str = "mmse",
        feedback: int = 0,
        delay: int | None = None,
    ) -> None:
        super().__init__("equalizer_designer")
        self._link, self._trusted = link, False
        self.settings: dict[str, Any] = {}
        self.set_length(length)
        self.set_criterion(criterion)
        self.set_feedback(feedback)
        self.set_delay(delay)

    def set_length(self, length: int | None) -> None:
        self.settings["length"] = None if length is None else _count("length", length, 1)

    def set_criterion(self, criterion: str) -> None:
        if criterion not in ("mmse", "zf"):
            raise InputError(f"unknown criterion {criterion!r}; choose mmse, zf")
        self.settings["criterion"] = criterion

    def set_feedback(self, feedback: int) -> None:
        self.settings["feedback"] = _count("feedback", feedback, 0)

    def set_delay(self, delay: int | None) -> None:
        self.settings["delay"] = None if delay is None else _count("delay", delay, 0)

    def restart(self) -> None:
        self._trusted = False

    def answer(self, *records: Record) -> Record | None:
        (record,) = records
        if record["kind"] != "ChannelEstimate":
            raise InputError(f"the input must carry channel estimates, not {record['kind']}")
        if self._trusted and not record["trusted"]:
            return None
        estimate = ChannelEstimate(
            **{each.name: record[each.name] for each in fields(ChannelEstimate)}
        )
        equalizer = design_for_link(estimate, self._link, **self.settings)
        self._trusted = estimate.trusted
        taps = filter_fields(equalizer, self._link, estimate)
        return {"kind": "Equalizer", **taps, "sinr_db": equalizer.sinr_db}


def _count(what: str, value: int, least: int) -> int:
    check_range(what, value, least, MAX_TAPS, Integral)
    return int(value)
