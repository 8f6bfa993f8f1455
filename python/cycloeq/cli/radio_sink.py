"""Opens and tunes a transmitting radio through UHD or Soapy."""

from argparse import Namespace
from typing import Any

from ..model.errors import InputError
from .sources.radios import driver_module

_RATE_TOLERANCE = 2e-4  # the receiver follows a clock that is this far off, beside the crystals'


def _uhd(uhd: Any, device: str, args: Namespace, rate: float, tag: str) -> tuple[Any, float]:
    radio = uhd.usrp_sink(device, uhd.stream_args(cpu_format="fc32", channels=[0]), tag)
    radio.set_samp_rate(rate)
    radio.set_center_freq(args.frequency, 0)
    if args.gain is not None:
        radio.set_gain(args.gain, 0)
    if args.antenna:
        radio.set_antenna(args.antenna, 0)
    return radio, radio.get_samp_rate()


def _soapy(soapy: Any, device: str, args: Namespace, rate: float, tag: str) -> tuple[Any, float]:
    radio = soapy.sink(device, "fc32", 1, "", "", [""], [""])
    radio.set_sample_rate(0, rate)
    radio.set_frequency(0, args.frequency)
    if args.gain is not None:
        radio.set_gain(0, args.gain)
    if args.antenna:
        radio.set_antenna(0, args.antenna)
    if tag:
        radio.set_length_tag_name(tag)
    return radio, radio.get_sample_rate(0)


_SINKS = {"uhd": _uhd, "soapy": _soapy}


def open_sink(args: Namespace, rate: float | None, length_tag: str) -> Any:
    """The sink block of --output DRIVER:ARGS. With a length tag it sends bursts."""
    driver, _, device = args.output.partition(":")
    if driver not in _SINKS:
        raise InputError(f"cannot transmit through {driver}; use uhd:ARGS or soapy:ARGS")
    if not rate or not args.frequency:
        raise InputError("a radio needs --frequency HZ, and --rate HZ or --symbol-rate HZ")
    module = driver_module(driver, device)
    try:
        radio, actual = _SINKS[driver](module, device, args, rate, length_tag)
    except (RuntimeError, ValueError, LookupError) as error:
        raise InputError(f"cannot open {args.output}: {error}") from error
    if abs(actual / rate - 1) > _RATE_TOLERANCE:
        raise InputError(f"{args.output} cannot send at {rate:.9g} Hz; its nearest is {actual:.9g}")
    return radio
