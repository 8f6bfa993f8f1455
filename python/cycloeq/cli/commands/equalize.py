"""`cycloeq equalize`: samples in, soft symbols out."""

from argparse import ArgumentParser, Namespace

from gnuradio import gr

from .. import numbers
from ..console import list_facts
from ..history import History
from ..link_flags import add_link_arguments, sequence_paths
from ..outputs import Outputs
from ..reception import Reception
from ..running import run_flowgraph
from ..sources.flags import add_input_arguments, open_source


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="OUT.cf32", help="- is standard output")
    add("--report", metavar="R.html", help="write a self-contained page of plots")
    add("--feedback", type=numbers.whole, default=0, metavar="N", help="decision-feedback taps")
    add_input_arguments(parser)
    add_link_arguments(parser)


def run(args: Namespace) -> int:
    source = open_source(args)
    reception, history, top = Reception.from_flags(args, source), History(), gr.top_block()
    ports = source.connect(top)
    receiver = reception.attach(top, ports, history.add, args.feedback)
    inputs = source.paths + sequence_paths(args)
    with Outputs(inputs) as outputs:
        sink = outputs.sink(args.output, gr.sizeof_gr_complex)
        top.connect(receiver, sink)
        if args.report:
            from ..report.page import Report

            page = outputs.open(args.report, even_if_never_locked=True)
            report = Report(reception, history, top, ports[0], receiver)
        status = run_flowgraph(top, source, outputs, history.describe)
        history.close(sink.written())
        if args.report:
            page.write(report.page().encode(errors="replace"))
        reception.require_lock(receiver, history)
    list_facts(reception.summary(history))
    return status
