"""A Qt label that shows a receiver's status messages."""

import math
from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .lifetime import KeptAlive

_REFRESH_MS = 200
_FIGURES = {
    "sinr_db": "SINR {:.1f} dB",
    "mer_db": "MER {:.1f} dB",
    "carrier_offset": "carrier {:+.3%}",
    "carrier_offset_hz": "carrier {:+,.0f} Hz",
    "clock_offset_ppm": "clock {:+.1f} ppm",
    "packets": "{:,} packets",
    "bad_packets": "{:,} bad",
}
_STYLE = "font-size: 14pt; padding: 6px; color: white; background: {}"


class status_display(KeptAlive, gr.basic_block):
    """Takes the `status` port of a receiver or an ATSC receiver.

    Attributes:
        widget: the label, to add to a layout.
    """

    def __init__(self, label: str = "") -> None:
        super().__init__("status_display", None, None)
        self._prefix = f"{label}: " if label else ""
        self._latest = pmt.make_dict()
        self.message_port_register_in(pmt.intern("status"))
        self.set_msg_handler(pmt.intern("status"), self._keep)
        self.widget = QtWidgets.QLabel()
        self.widget.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.widget.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        # Only Qt's own thread may draw, and statuses can come a thousand times a second.
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self._show)
        self._timer.start(_REFRESH_MS)
        self._show()

    def _keep(self, message: Any) -> None:
        if pmt.is_dict(message):
            self._latest = message

    def _show(self) -> None:
        status = {
            key: pmt.to_python(pmt.dict_ref(self._latest, pmt.intern(key), pmt.PMT_NIL))
            for key in ("locked", *_FIGURES)
        }
        figures = [
            form.format(value)
            for key, form in _FIGURES.items()
            if isinstance(value := status[key], int | float) and math.isfinite(value)
        ]
        locked = status["locked"] is True
        self.widget.setText(
            self._prefix + ", ".join(["Locked", *figures] if locked else ["Searching"])
        )
        self.widget.setStyleSheet(_STYLE.format("#1d6b3a" if locked else "#9a3412"))
