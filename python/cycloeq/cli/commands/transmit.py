"""`cycloeq transmit`: a link's signal, as a SigMF recording that describes the link."""

import os
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
from gnuradio import gr

from ...blocks.transmitter import transmitter
from ...model.errors import InputError
from ...model.link import Link
from ...recordings.sigmf_writing import metadata, pair_paths
from .. import numbers
from ..console import say, with_prefix
from ..link_flags import add_link_arguments, link_from, sequence_paths
from ..outputs import STANDARD_OUTPUT, Outputs
from ..running import run_flowgraph
from ..sources.array import ArraySource
from ..sources.file import FileSource
from ..sources.source import Source

_DEFAULT_SPS = 2
_PIECE = 1 << 16  # whole turns of any constellation's spin


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="writes OUT.sigmf-meta and OUT.sigmf-data; - sends bare cf32 to standard output",
    )
    add_data = parser.add_mutually_exclusive_group().add_argument
    add_data(
        "--symbols",
        type=numbers.count,
        default=100_000,
        metavar="N",
        help="how many random data symbols (default: %(default)s)",
    )
    add_data("--data", metavar="FILE.cf32", help="your own data symbols, of unit power")
    add("--seed", type=numbers.whole, default=0, metavar="N", help="of the random symbols")
    add("--reference", metavar="REF.cf32", help="also write what a perfect `equalize` would")
    add("--rate", type=numbers.positive, metavar="HZ", help="the sample rate")
    add("--frequency", type=numbers.positive, metavar="HZ", help="noted in the metadata")
    add_link_arguments(parser, receiving=False)


def run(args: Namespace) -> int:
    link, (sps, rate) = link_from(args), _timing(args)
    source = _own_data(args.data) if args.data else random_data(link, args.symbols, args.seed)
    top, sender = gr.top_block(), transmitter(link, sps)
    (data,) = source.connect(top)
    with Outputs(source.paths + sequence_paths(args)) as outputs:
        name = args.output
        if name not in STANDARD_OUTPUT:
            meta_path, name = pair_paths(name)
            outputs.open(meta_path).write(metadata(name, link, sps, rate, args.frequency))
            _require_room(name, (source.length or 0) * sps * _line_symbols_a_datum(link))
        sink = outputs.sink(name, gr.sizeof_gr_complex)
        top.connect(data, sender, sink)
        if args.reference:
            framing = [transmitter(link, 1)] if link.scheme == "training" else []
            top.connect(data, *framing, outputs.sink(args.reference, gr.sizeof_gr_complex))
        status = run_flowgraph(top, source, outputs)
    at_rate = f" at {with_prefix(rate, 'Hz')}" if rate else ""
    say(
        f"Wrote {source.position():,} {link.constellation} symbols on a {link.scheme} link to "
        f"{name}: {sink.written():,} samples{at_rate}, {sps:.6g} a symbol"
    )
    return status


def random_data(link: Link, count: int, seed: int) -> Source:
    rng = np.random.default_rng(seed)
    pieces = (link.alphabet.draw(rng, min(left, _PIECE)) for left in range(count, 0, -_PIECE))
    return ArraySource(pieces, name="random data", length=count)


def _own_data(name: str) -> Source:
    source = FileSource([name], format="cf32" if name == "-" else None)
    if source.real or source.antennas > 1:
        raise InputError(f"{source.name} must hold one channel of complex symbols")
    power = np.mean(abs(source.peek(_PIECE).astype(complex)) ** 2) if source.peek(1).size else 0
    if not 0.5 <= power <= 2:
        source.warn(f"{source.name} starts at a power of {power:.3g}; the link expects 1")
    return source


def _timing(args: Namespace) -> tuple[float, float | None]:
    """Samples a symbol, and a second."""
    if args.symbol_rate and args.rate:
        return args.rate / args.symbol_rate, args.rate
    sps = args.sps or _DEFAULT_SPS
    return sps, sps * args.symbol_rate if args.symbol_rate else args.rate


def _line_symbols_a_datum(link: Link) -> float:
    if link.scheme == "training" and link.sequence is not None:
        return link.line_period / (link.line_period - len(link.sequence))
    return 2 if link.scheme == "repetition" else 1


def _require_room(path: Path, samples: float) -> None:
    size, free = samples * gr.sizeof_gr_complex, shutil.disk_usage(path.parent).free
    if size > free and (os.path.isfile(path) or not os.path.exists(path)):
        raise InputError(
            f"{path} would take {with_prefix(size, 'B', 3)}, and its disk has "
            f"{with_prefix(free, 'B', 3)} free"
        )
