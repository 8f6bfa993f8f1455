"""Statistic and transmitter blocks in a flowgraph, beside multiply_const_cc in the same one."""

from collections.abc import Callable, Iterator
from functools import partial

from gnuradio import blocks, cycloeq, gr

from .bench import Bench, Job, Row, against, chain
from .signals import ITEM

WINDOW = 2**18


def rows(bench: Bench) -> Iterator[Row]:
    count = bench.size(2**26)
    gains, hidden, training = (
        cycloeq.Link(scheme).sequence for scheme in ("periodic", "superimposed", "training")
    )
    # Each case's block, and the samples on its busier side for each one that goes in.
    cases = {
        "`cyclic_correlation`, 9 lags": (
            partial(cycloeq.cyclic_correlation, [0, 0.5], 8, WINDOW),
            1,
        ),
        "`block_autocorrelation`, 9 lags": (
            partial(cycloeq.block_autocorrelation, 32, 8, WINDOW),
            1,
        ),
        "`cyclic_mean`": (partial(cycloeq.cyclic_mean, 62, WINDOW), 1),
        "`training_capture`": (partial(cycloeq.training_capture, 2048, 273, WINDOW), 1),
        "`periodic_modulator`": (partial(cycloeq.periodic_modulator, gains), 1),
        "`superimposer`": (partial(cycloeq.superimposer, hidden), 1),
        "`superimposer`, data-dependent": (partial(cycloeq.superimposer, hidden, 16), 1),
        "`training_inserter`": (partial(cycloeq.training_inserter, training, 1024), 1024 / 897),
        "`repetition_encoder`": (partial(cycloeq.repetition_encoder, 16), 2),
        "`transmitter`, shaping at 2 samples a symbol": (
            partial(cycloeq.transmitter, cycloeq.Link()),
            2,
        ),
    }
    peer = partial(_alone, partial(blocks.multiply_const_cc, 0.6 + 0.8j), count)
    for case, (make, growth) in cases.items():
        ours, theirs = bench.seconds(partial(_alone, make, round(count / growth)), peer, rounds=5)
        yield against(case, count / ours, count / theirs, 0.7)


def _alone(make: Callable[[], gr.basic_block], count: int) -> Job:
    block = make()
    sink = blocks.null_sink(block.output_signature().sizeof_stream_item(0))
    return chain(blocks.null_source(ITEM), blocks.head(ITEM, count), block, sink).run
