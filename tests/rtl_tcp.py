"""A stand-in for an RTL-SDR dongle behind rtl_tcp, on loopback."""

import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

_GREETING = b"RTL0" + struct.pack(">II", 5, 29)  # an R820T tuner, and its number of gains
_PIECE = 1 << 15  # bytes
SET_FREQUENCY, SET_RATE = 1, 2


class Dongle:
    """Sends `samples` at `rate` to one client. Then it sends `filler` over and over, or hangs up.

    Attributes:
        name: for the command line.
        commands: the last value that the client gave each.
        sent_all: set when `samples` have gone.
    """

    def __init__(self, samples, rate, filler=None):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(60)
        self.name = f"osmosdr:rtl_tcp=127.0.0.1:{self._listener.getsockname()[1]}"
        self.commands, self.sent_all = {}, threading.Event()
        threading.Thread(target=self._serve, args=(samples, rate, filler), daemon=True).start()

    def _serve(self, samples, rate, filler):
        with self._listener, self._listener.accept()[0] as client, suppress(OSError):
            client.sendall(_GREETING)
            threading.Thread(target=self._listen, args=(client,), daemon=True).start()
            _send(client, samples, rate)
            self.sent_all.set()
            while filler is not None:
                _send(client, filler, rate)
            client.shutdown(socket.SHUT_WR)
            time.sleep(10)

    def _listen(self, client):
        with suppress(OSError):
            while len(command := client.recv(5, socket.MSG_WAITALL)) == 5:
                key, value = struct.unpack(">BI", command)
                self.commands[key] = value


def _send(client, samples, rate):
    parts = np.asarray(samples, np.complex64).view(np.float32)
    data = np.clip(np.round(128 * parts + 127.4), 0, 255).astype(np.uint8).tobytes()
    start = time.monotonic()
    for first in range(0, len(data), _PIECE):
        time.sleep(max(start + first / 2 / rate - time.monotonic(), 0))
        client.sendall(data[first : first + _PIECE])
