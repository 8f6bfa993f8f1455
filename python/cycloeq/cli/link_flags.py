"""The flags that describe a link, and the Link and samples a symbol that they give."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..model.constellations import CONSTELLATIONS
from ..model.errors import InputError
from ..model.link import METHODS, Link
from ..recordings.sequence_file import FORMATS, read_sequence
from . import numbers
from .console import say, with_prefix
from .sources.flags import center_in_turns
from .sources.source import Input

_PLAIN = ("scheme", "constellation", "rolloff", "delay_spread", "period", "data_dependent")
_SEARCH_LENGTHS = (1 << 17, 1 << 20, 1 << 22)  # longer for a slow, weak or late signal


def add_link_arguments(parser: ArgumentParser, receiving: bool = True) -> None:
    group = parser.add_argument_group("link")
    add = group.add_argument
    add("--scheme", type=str.lower, choices=METHODS, help=f"default: {Link.scheme}")
    add(
        "--constellation",
        type=str.lower,
        choices=CONSTELLATIONS,
        help=f"default: {Link.constellation}",
    )
    if receiving:
        add("--method", type=str.lower, help="the estimator; default: the scheme's first")
    add_timing = group.add_mutually_exclusive_group().add_argument
    add_timing("--sps", type=numbers.positive, metavar="N", help="samples per symbol")
    add_timing("--symbol-rate", type=numbers.positive, metavar="HZ", help="in place of --sps")
    add("--rolloff", type=numbers.number, metavar="B", help=f"default: {Link.rolloff}")
    add(
        "--delay-spread",
        type=numbers.number,
        metavar="S",
        help=f"bound on the last echo, in symbols; default: {Link.delay_spread}",
    )
    add("--sequence", metavar="FILE", help="one period of the gain, hidden or training sequence")
    add("--sequence-format", choices=FORMATS, help="if that file can be read in two ways")
    add(
        "--period",
        type=numbers.count,
        metavar="N",
        help="in symbols: training's frame, or twice repetition's block",
    )
    add(
        "--data-dependent",
        type=numbers.whole,
        metavar="N",
        help="superimposed: the data's own cyclic mean is removed over blocks of N periods",
    )


def link_from(args: Namespace, described: Link | None = None) -> Link:
    """The flags' link. What they leave out comes from a recording's description, if it has one."""
    given: dict[str, Any] = {key: getattr(args, key) for key in _PLAIN}
    given = {key: value for key, value in given.items() if value is not None}
    if args.sequence is not None:
        given["sequence"] = read_sequence(args.sequence, args.sequence_format)
    if described is None:
        return Link(**given)
    if args.scheme not in (None, described.scheme):
        given = {"sequence": None, "period": None, "data_dependent": 0} | given
    elif "sequence" in given and described.scheme != "training":  # whose length is the period
        given.setdefault("period", None)
    return replace(described, **given)


def sequence_paths(args: Namespace) -> list[Path]:
    return [Path(args.sequence)] if args.sequence else []


def samples_per_symbol(args: Namespace, source: Input) -> float:
    """From the flags, else the recording's description, else the signal itself."""
    if args.symbol_rate:
        return source.require_rate() / args.symbol_rate
    return args.sps or source.sps or _measure_sps(source, center_in_turns(args, source))


def _measure_sps(source: Input, center: float) -> float:
    from ..receiving.symbol_rate import find_symbol_rate

    for length in _SEARCH_LENGTHS:
        samples = source.peek(length // source.antennas)[0]
        if line := find_symbol_rate(samples, center):
            rate = f"{with_prefix(line.rate * source.rate, 'Bd', 7)}, " if source.rate else ""
            say(f"Found the symbol rate: {rate}{1 / line.rate:.5f} samples a symbol")
            return 1 / line.rate
        if len(samples) < length // source.antennas:
            break
    raise InputError(
        f"found no symbol rate in the first {len(samples):,} samples of {source.name}; add --sps N "
        "or --symbol-rate HZ, and --center HZ if the signal is off centre"
    )
