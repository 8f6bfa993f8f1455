"""Whole receivers, file to file, beside GNU Radio's equalizers and liquid-dsp's."""

import ctypes
import ctypes.util
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, cycloeq, digital, gr
from gnuradio.cycloeq.model.link import METHODS
from gnuradio.cycloeq.receiving.layout import Layout, Sizes

from .bench import Bench, Job, Row, against, chain, rate
from .signals import ITEM, SEVERE_ECHOES, matched_filter, mer_db, noise, record

STOCK_TAPS = 32
FEEDBACK = 8
LOCKED_MER_DB = 17  # a closed eye gives about 8 dB

Stages = Callable[[], list[gr.basic_block]]


def rows(bench: Bench) -> Iterator[Row]:
    count = bench.size(2**25)
    few = count // 16  # the peers are slow, and need no time to start
    recording, output = bench.folder / "in.cf32", bench.folder / "out.cf32"

    def race(
        case: str, link: cycloeq.Link, peer: Callable[[], Job], least: float | None, **settings
    ):
        ours = partial(
            _file_to_file, recording, count, output, lambda: [cycloeq.receiver(link, **settings)]
        )
        theirs, mine = bench.seconds(peer, ours)
        mer = mer_db(output, link)
        row = against(f"{case}; MER {mer:.1f} dB", count / mine, few / theirs, least)
        return row if mer >= LOCKED_MER_DB else replace(row, target="lock", met=False)

    def stock(stages: Stages) -> Callable[[], Job]:
        return partial(_file_to_file, recording, few, output, stages)

    for scheme in reversed(METHODS):
        link = cycloeq.Link(scheme)
        record(recording, link, count)
        least = 10 if scheme == "fractional" else 8
        yield race(f"`{scheme}`, against the stock chain", link, stock(_cma_chain), least)

    taps = 4 * Sizes(Layout(link)).equalizer
    case = f"Decision feedback, {taps} + {FEEDBACK} taps, against `decision_feedback_equalizer`"
    yield race(case, link, stock(partial(_feedback_equalizer, taps)), 3, feedback=FEEDBACK)
    case = "`fractional`, against liquid-dsp's `eqlms` alone"
    if library := ctypes.util.find_library("liquid"):
        yield race(case, link, partial(_eqlms, library, recording, few), None)
    else:
        yield Row(case, "", "install libliquid-dev")

    record(recording, link, count, echoes=SEVERE_ECHOES)
    yield race("`fractional`, severe echoes, against the stock chain", link, stock(_cma_chain), 10)
    search = partial(
        _file_to_file, recording, target=output, stages=lambda: [cycloeq.receiver(link)]
    )
    noise(count // 2).tofile(recording)
    yield Row("Searching noise", rate(count / 2 / bench.seconds(partial(search, count // 2))[0]))
    record(recording, cycloeq.Link(constellation="64qam"), few)
    seconds = bench.seconds(partial(search, few), rounds=1)[0]
    yield Row("Searching a signal of another constellation", rate(few / seconds))


def _file_to_file(source: Path, count: int, target: Path, stages: Stages) -> Job:
    target.unlink(missing_ok=True)
    sink = blocks.file_sink(ITEM, str(target))
    graph = chain(blocks.file_source(ITEM, str(source), False, 0, count), *stages(), sink)
    return lambda: (graph.run(), sink.close())


def _cma(step: float = 1e-3) -> digital.adaptive_algorithm:
    return digital.adaptive_algorithm_cma(digital.constellation_qpsk().base(), step, 1).base()


def _cma_chain() -> list[gr.basic_block]:
    equalizer = digital.linear_equalizer(STOCK_TAPS, 2, _cma())
    equalizer.set_taps(np.eye(STOCK_TAPS, dtype=complex)[STOCK_TAPS // 2].tolist())
    timing = digital.symbol_sync_cc(digital.TED_GARDNER, 2, 0.002, 1, 1, 0.001, 2)
    return [matched_filter(), timing, equalizer, digital.costas_loop_cc(0.015, 4)]


def _feedback_equalizer(taps: int) -> list[gr.basic_block]:
    lms = digital.adaptive_algorithm_lms(digital.constellation_qpsk().base(), 1e-3).base()
    return [digital.decision_feedback_equalizer(taps, FEEDBACK, 2, lms)]


def _eqlms(library: str, source: Path, count: int) -> Job:
    """Its constant-modulus loop, from memory to memory."""
    liquid = ctypes.CDLL(library)
    liquid.eqlms_cccf_create_lowpass.restype = ctypes.c_void_p
    equalizer = ctypes.c_void_p(liquid.eqlms_cccf_create_lowpass(STOCK_TAPS, ctypes.c_float(0.35)))
    liquid.eqlms_cccf_set_bw(equalizer, ctypes.c_float(0.01))
    samples = np.fromfile(source, np.complex64, count)
    out = np.ones_like(samples)

    def job() -> None:
        liquid.eqlms_cccf_execute_block(equalizer, 2, samples.ctypes, count, out.ctypes)
        liquid.eqlms_cccf_destroy(equalizer)

    return job
