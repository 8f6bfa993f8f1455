"""Sending to stand-ins for the drivers' sinks. No device is opened or searched for."""

from importlib import import_module

import numpy as np
import pytest
from command import load, refusal, succeed
from gnuradio import blocks
from gnuradio.cycloeq.cli import emission

TUNING = "--rate", 1e6, "--frequency", 915e6, "--gain", 10, "--antenna", "TX"


class StandIn:
    """Has only the methods of the real sink's class."""

    def __init__(self, real, rate):
        self.real, self.rate, self.sink, self.calls = real, rate, blocks.vector_sink_c(), {}

    def __call__(self, *arguments):
        self.calls["made"] = arguments
        return self

    def __getattr__(self, name):
        getattr(self.real, name)
        if name == "to_basic_block":
            return self.sink.to_basic_block
        return lambda *arguments: self.calls.update({name: arguments}) or self.rate


def stand_in(monkeypatch, driver, rate=1e6):
    module, name = import_module(f"gnuradio.{driver}"), {"uhd": "usrp_sink"}.get(driver, "sink")
    radio = StandIn(getattr(module, name), rate)
    monkeypatch.setattr(module, name, radio)
    monkeypatch.setattr(emission, "_DRAIN_SECONDS", 0)
    return radio


@pytest.mark.parametrize(
    ("driver", "device", "settings"),
    [
        ("uhd", "type=b200", {"set_center_freq": (915e6, 0), "set_gain": (10, 0)}),
        ("soapy", "driver=lime", {"set_frequency": (0, 915e6), "set_gain": (0, 10)}),
    ],
)
def test_a_radio_gets_the_recordings_bursts(driver, device, settings, monkeypatch, tmp_path):
    radio = stand_in(monkeypatch, driver)
    (tmp_path / "file").write_bytes(b"hello")
    sending = "send", tmp_path / "file", "--scheme", "training", "--burst", 600
    succeed(*sending, "-o", tmp_path / "tx")
    succeed(*sending, "-o", f"{driver}:{device}", *TUNING)
    assert np.allclose(radio.sink.data(), load(tmp_path / "tx.sigmf-data") / 4, atol=1e-5)
    assert settings.items() <= radio.calls.items() and radio.calls["made"][0] == device
    assert "packet_len" in radio.calls.get("set_length_tag_name", radio.calls["made"])
    assert "packet_len" in {str(tag.key) for tag in radio.sink.tags()}


def test_refusals(monkeypatch, tmp_path):
    radio = stand_in(monkeypatch, "uhd", 1.1e6)
    assert "name the device" in refusal("transmit", "-o", "uhd:", *TUNING)
    assert "--frequency" in refusal("transmit", "-o", "uhd:type=b200")
    assert not radio.calls
    assert "1100000" in refusal("transmit", "-o", "uhd:type=b200", *TUNING)
    assert "uhd:ARGS" in refusal("transmit", "-o", "osmosdr:hackrf=0", *TUNING)
    assert "for a radio" in refusal("transmit", "-o", tmp_path / "tx", *TUNING)
