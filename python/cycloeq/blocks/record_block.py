"""The base of the stage blocks that answer each record with one of their own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..cycloeq_python import RECORD_ITEM_SIZE, RECORD_KEY, RECORD_VERSION
from ..model.blas import one_blas_thread
from ..model.errors import InputError
from ..model.records import from_pmt, to_pmt
from .lifetime import KeptAlive

Record = Mapping[str, Any]

_ITEM = (np.uint8, RECORD_ITEM_SIZE)
_PLACE = ("version", "window", "start", "end")
_NO_PLACE = {"version": RECORD_VERSION, "window": 1, "start": 0, "end": 0}


class RecordBlock(KeptAlive, gr.sync_block):
    """Whatever `answer` raises is logged, and the record goes on with the kind "none".

    Attributes:
        failures: how many records of this run could not be answered.
        last_error: why the latest could not.
    """

    def __init__(self, name: str, inputs: int = 1) -> None:
        super().__init__(name, [_ITEM] * inputs, [_ITEM])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._log = gr.logger(name)
        self.failures, self.last_error = 0, ""

    def restart(self) -> None:
        """Forgets what earlier records taught: a new stream begins."""

    def answer(self, *records: Record) -> Record | None:
        """The kind and fields of the reply to one record of each input; None keeps the taps."""
        raise NotImplementedError

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        place = _NO_PLACE
        try:
            records = [self._read(port) for port in range(len(inputs))]
            place = {name: records[0][name] for name in _PLACE}
            if place["end"] == 0:
                self.failures, self.last_error = 0, ""
                self.restart()
            with one_blas_thread():
                fields = None if records[0]["kind"] == "none" else self.answer(*records)
            value = to_pmt({**(fields or {"kind": "none"}), **place})
        except Exception as error:  # left to the scheduler, it would end or hang the flowgraph
            self._report(error, place)
            value = to_pmt({"kind": "none", **place})
        outputs[0][0] = 0
        self.add_item_tag(0, self.nitems_written(0), pmt.intern(RECORD_KEY), value)
        return 1

    def _read(self, port: int) -> Record:
        first = self.nitems_read(port)
        tags = self.get_tags_in_range(port, first, first + 1, pmt.intern(RECORD_KEY))
        record = from_pmt(tags[0].value) if tags else None
        if not isinstance(record, dict) or record.get("version") != RECORD_VERSION:
            raise InputError(f"the input must carry records of version {RECORD_VERSION}")
        return record

    def _report(self, error: Exception, place: Record) -> None:
        self.failures += 1
        self.last_error = str(error) if isinstance(error, InputError) else repr(error)
        if self.failures.bit_count() == 1:  # ever more rarely, so that a live log stays readable
            where = f"samples {place['start']} to {place['end']}"
            self._log.warn(f"failure {self.failures}, at {where}: {self.last_error}")
