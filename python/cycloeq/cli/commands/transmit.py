"""`cycloeq transmit`: a link's signal, as a SigMF recording that describes the link."""

import os
import shutil
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from gnuradio import gr

from ...blocks.transmitter import transmitter
from ...model.errors import InputError
from ...model.link import Link
from ...recordings.sigmf_writing import metadata, pair_paths
from .. import numbers
from ..console import say, with_prefix
from ..link_flags import add_link_arguments, link_from, named_link, sequence_paths
from ..outputs import STANDARD_OUTPUT, Outputs
from ..running import run_flowgraph
from ..sources.data import own_bits, own_symbols, random_data
from ..sources.file import FileSource
from ..sources.source import Source

_DEFAULT_SPS = 2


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
        help="how many random data symbols, rounded up to whole bursts and code blocks "
        "(default: %(default)s)",
    )
    add_data("--data", metavar="FILE.cf32", help="your own data symbols, of unit power")
    add_data("--bits", metavar="FILE.u8", help="your own bits, one a byte, to code and to send")
    add("--format", help="of --data, if it is a raw file: cf32, cs16, cs8, cu8 or a SigMF datatype")
    add("--channel", type=numbers.whole, metavar="N", help="of --data: only this channel, from 0")
    add("--iq", action="store_true", help="of --data: a pair of real channels is I and Q")
    add("--seed", type=numbers.whole, default=0, metavar="N", help="of the random symbols")
    add("--reference", metavar="REF.cf32", help="also write what a perfect `equalize` would")
    add("--rate", type=numbers.positive, metavar="HZ", help="the sample rate")
    add("--frequency", type=numbers.positive, metavar="HZ", help="noted in the metadata")
    add_link_arguments(parser, receiving=False)


def run(args: Namespace) -> int:
    link, (sps, rate) = link_from(args), _timing(args)
    top, sender, source = gr.top_block(), transmitter(link, sps), _data(args, link)
    (data,) = source.connect(top)
    with Outputs(source.paths + sequence_paths(args)) as outputs:
        name = args.output
        if name not in STANDARD_OUTPUT:
            meta_path, name = pair_paths(name)
            outputs.open(meta_path).write(metadata(name, link, sps, rate, args.frequency))
            _require_room(name, (source.length or 0) * _samples_a_datum(link, sps, sender.delay))
        sink = outputs.sink(name, gr.sizeof_gr_complex)
        top.connect(data, sender, sink)
        if args.reference:
            framing = _as_received(link)
            top.connect(data, *framing, outputs.sink(args.reference, gr.sizeof_gr_complex))
        status = run_flowgraph(top, source, outputs)
    at_rate = f" at {with_prefix(rate, 'Hz')}" if rate else ""
    say(
        f"Wrote {source.position():,} {link.constellation} symbols on a {link.scheme} link to "
        f"{name}: {sink.written():,} samples{at_rate}, {sps:.6g} a symbol"
    )
    return status


def _data(args: Namespace, link: Link) -> Source:
    if args.data:
        name = args.data
        format = args.format or ("cf32" if name == "-" else None)
        return own_symbols(FileSource([name], format=format, channel=args.channel, iq=args.iq))
    if args.format or args.channel is not None or args.iq:
        raise InputError("--format, --channel and --iq describe the file of --data")
    return own_bits(link, args.bits) if args.bits else random_data(link, args.symbols, args.seed)


def _as_received(link: Link) -> list[gr.basic_block]:
    """From the data to a perfect receiver's output, which has the known slots too."""
    tables = link.tables
    if (tables.source >= 0).all():
        return []
    plain = replace(link, scrambler=None, code=(), interleaver=None)
    if link.alphabet.keying == "continuous":
        plain = replace(plain, constellation="bpsk")
    if tables.slots_per_symbol == 1:
        return [transmitter(plain, 1)]
    from gnuradio import blocks

    return [transmitter(plain, 1), blocks.integrate_cc(2), blocks.multiply_const_cc(0.5**0.5)]


def _timing(args: Namespace) -> tuple[float, float | None]:
    """Samples a symbol, and a second."""
    named, symbol_rate = named_link(args), args.symbol_rate
    if named and not symbol_rate and not (args.sps and args.rate):
        symbol_rate = named.symbol_rate
    if symbol_rate and args.rate:
        return args.rate / symbol_rate, args.rate
    sps = args.sps or (named and named.sps) or _DEFAULT_SPS
    return sps, sps * symbol_rate if symbol_rate else args.rate


def _samples_a_datum(link: Link, sps: float, delay: float) -> float:
    tables = link.tables
    tails = 2 * delay * tables.slots_per_symbol / link.burst if link.burst else 0
    return (sps + tails) * tables.cycle / tables.data_per_cycle


def _require_room(path: Path, samples: float) -> None:
    size, free = samples * gr.sizeof_gr_complex, shutil.disk_usage(path.parent).free
    if size > free and (os.path.isfile(path) or not os.path.exists(path)):
        raise InputError(
            f"{path} would take {with_prefix(size, 'B', 3)}, and its disk has "
            f"{with_prefix(free, 'B', 3)} free"
        )
