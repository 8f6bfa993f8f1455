"""Standard streams that are closed, full or slow, and numbers beyond any range."""

import os
import select
import subprocess
from signal import SIGTERM

import numpy as np
import pytest
from command import PROGRAM, load, refusal, save, sinr_db, start_program, through_air, transmit
from gnuradio import gr
from gnuradio.cycloeq.cli.outputs import Outputs
from gnuradio.cycloeq.cli.sources.file import FileSource


@pytest.fixture(scope="module")
def signal(tmp_path_factory):
    """A recording that brings a warning, and its symbols."""
    folder = tmp_path_factory.mktemp("streams")
    samples, sent = transmit(folder, "--sps", 2, "--symbols", 6000)
    path = save(folder / "in.cf32", through_air(samples))
    path.write_bytes(path.read_bytes() + b"x")
    return path, sent


def redirected(redirection, *arguments, **options):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *PROGRAM]
    options.setdefault("stderr", subprocess.PIPE)
    return subprocess.run([*command, *arguments], text=True, timeout=120, **options)


def equalize(redirection, *arguments, **options):
    return redirected(redirection, "equalize", "--sps=2", *arguments, **options)


@pytest.mark.parametrize("redirection", ["<&- >&- 2>&-", "2>/dev/full", ""])
def test_the_work_is_done_though_nobody_listens(signal, tmp_path, redirection):
    reading, abandoned = os.pipe()
    os.close(reading)
    done = equalize(redirection, signal[0], "-o", tmp_path / "out.cf32", stderr=abandoned)
    os.close(abandoned)
    assert done.returncode == 0 and sinr_db(signal[1], load(tmp_path / "out.cf32")) > 20


def test_a_closed_stream_that_is_needed_is_an_error(signal):
    for done, cause in (
        (equalize(">&-", signal[0], "-o-"), "cannot write"),
        (equalize("<&-", "-", "--format=cf32", "-o/dev/null"), "standard input: it is empty"),
        (redirected("<&-", "send", "-", "-o-", stdout=subprocess.DEVNULL), "closed"),
        (redirected(">/dev/full", "--version"), "cannot write"),
    ):
        assert done.returncode == 2 and cause in done.stderr.splitlines()[-1]


def test_one_sigterm_ends_a_run_that_cannot_flush():
    with start_program("transmit", "-o-", "--sps=200", stdout=subprocess.PIPE) as program:
        try:
            assert program.stdout.read(1)  # and no more, so that the sink's write never returns
            program.send_signal(SIGTERM)
            assert program.wait(60) == 130
        finally:
            program.kill()
        assert b"stopped without waiting" in program.stderr.read()


def test_a_file_that_is_interrupted_before_any_lock_is_not_called_a_failure(tmp_path):
    with open(path := tmp_path / "silence.cf32", "wb") as file:
        file.truncate(1 << 34)
    with start_program("estimate", path, "--sps=2", text=True) as program:
        assert "samples" in program.stderr.readline()  # the progress
        program.send_signal(SIGTERM)
        said = program.communicate(timeout=60)[1]
    assert program.returncode == 130 and said.splitlines()[-1].startswith("Interrupted")


def test_samples_cross_from_pipe_to_pipe_without_waiting_for_more():
    (source_end, feed), (drain, sink_end) = os.pipe(), os.pipe()
    data = np.arange(2048, dtype=np.complex64).tobytes()
    os.write(feed, data)
    source, top = FileSource([f"/dev/fd/{source_end}"], format="cf32"), gr.top_block()
    with Outputs() as outputs:
        top.connect(*source.connect(top), outputs.sink(f"/dev/fd/{sink_end}", 8))
        top.start()
        for expected in (data, data[:8]):
            got = b""
            while len(got) < len(expected) and select.select([drain], [], [], 20)[0]:
                got += os.read(drain, len(expected) - len(got))
            assert got == expected
            os.write(feed, data[:8])
        os.close(feed)
        top.wait()
    for descriptor in (source_end, drain, sink_end):
        os.close(descriptor)


@pytest.mark.parametrize("number", [2**64, "1e308", "1e-320", "nan"])
@pytest.mark.parametrize("flag", ["--rate", "--symbol-rate", "--duration", "--channel", "--center"])
def test_a_number_beyond_any_range_is_refused_by_its_flag(signal, flag, number):
    assert flag in refusal("equalize", signal[0], "-o", os.devnull, flag, number)
