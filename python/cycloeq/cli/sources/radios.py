"""Opens and tunes a radio through UHD, Soapy or osmosdr."""

from importlib import import_module
from typing import Any

from ...model.errors import InputError


def _uhd(uhd: Any, device: str, rate: float, frequency: float, gain: float | None) -> Any:
    radio = uhd.usrp_source(device, uhd.stream_args(cpu_format="fc32", channels=[0]))
    radio.set_samp_rate(rate)
    radio.set_center_freq(frequency, 0)
    if gain is None:
        radio.set_normalized_gain(0.5, 0)
    else:
        radio.set_gain(gain, 0)
    return radio


def _soapy(soapy: Any, device: str, rate: float, frequency: float, gain: float | None) -> Any:
    radio = soapy.source(device, "fc32", 1, "", "", [""], [""])
    radio.set_sample_rate(0, rate)
    radio.set_frequency(0, frequency)
    if radio.has_gain_mode(0):
        radio.set_gain_mode(0, gain is None)
    if gain is not None:
        radio.set_gain(0, gain)
    return radio


def _osmosdr(osmosdr: Any, device: str, rate: float, frequency: float, gain: float | None) -> Any:
    radio = osmosdr.source(args=device)
    radio.set_sample_rate(rate)
    radio.set_center_freq(frequency, 0)
    radio.set_gain_mode(gain is None, 0)
    if gain is not None:
        radio.set_gain(gain, 0)
    return radio


# The module, its Debian package, how to open it, and an example of its arguments.
_DRIVERS = {
    "uhd": ("gnuradio.uhd", "gnuradio", _uhd, "type=b200"),
    "soapy": ("gnuradio.soapy", "gnuradio", _soapy, "driver=rtlsdr"),
    "osmosdr": ("osmosdr", "gr-osmosdr", _osmosdr, "rtl=0"),
}
_OSMOSDR_DEVICES = {
    *("airspy", "airspyhf", "bladerf", "cloudiq", "fcd", "file", "freesrp", "hackrf", "miri"),
    *(
        "netsdr",
        "redpitaya",
        "rfspace",
        "rtl",
        "rtl_tcp",
        "sdr-ip",
        "sdr-iq",
        "soapy",
        "uhd",
        "xtrx",
    ),
}


def is_radio(name: str) -> bool:
    driver, colon, _ = name.partition(":")
    return bool(colon) and driver in _DRIVERS


def names_a_device(driver: str, device: str) -> bool:
    """If not, the driver would search the network and take whatever it found."""
    keys = {setting.partition("=")[0] for setting in device.replace(",", " ").split()}
    return bool(keys & _OSMOSDR_DEVICES if driver == "osmosdr" else keys)


def open_radio(
    name: str, rate: float, frequency: float, gain: float | None, antenna: str | None
) -> tuple[Any, float]:
    """The source block of `DRIVER:ARGS`, and the sample rate that it really has."""
    driver, _, device = name.partition(":")
    module_name, package, tune, example = _DRIVERS[driver]
    if not names_a_device(driver, device):
        raise InputError(f"name the device, as in {driver}:{example}")
    try:
        module = import_module(module_name)
    except ImportError as error:
        raise InputError(f"{driver} radios need the package {package}: {error}") from error
    try:
        radio = tune(module, device, rate, frequency, gain)
        if antenna:
            radio.set_antenna(*((0, antenna) if driver == "soapy" else (antenna, 0)))
        if driver == "uhd":
            return radio, radio.get_samp_rate()
        return radio, (radio.get_sample_rate(0) if driver == "soapy" else radio.get_sample_rate())
    except (RuntimeError, ValueError, LookupError) as error:
        raise InputError(f"cannot open {name}: {error}") from error
