"""`cycloeq estimate`: the channel behind a recording, whole or window by window."""

from argparse import ArgumentParser, Namespace

from .. import numbers
from ..link_flags import add_link_arguments
from ..sources.flags import add_input_arguments, open_source
from . import findings


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--aligned",
        action="store_true",
        help="sample 0 is phase 0 of the period: give the samples to the solver as they are",
    )
    add("--order", type=numbers.whole, metavar="L", help="ask for L+1 taps")
    add(
        "--window",
        type=numbers.count,
        metavar="N",
        help="one independent estimate for each whole N symbols (aligned training: each frame)",
    )
    add(
        "--refine",
        action="store_true",
        help="add the decision-directed stage, which is always on without --aligned",
    )
    add("--json", action="store_true", help="print one object a line")
    add_input_arguments(parser)
    add_link_arguments(parser)


def run(args: Namespace) -> int:
    source = open_source(args)
    show = findings.print_json if args.json else findings.print_table
    if args.aligned:
        from .aligned_estimates import estimate_aligned

        return estimate_aligned(args, source, show)
    from .received_estimates import estimate_received

    return estimate_received(args, source, show)
