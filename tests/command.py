"""Runs the command line, and makes the recordings that its tests share."""

import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio.cycloeq.cli.main import main
from scipy.signal import correlate

ROOT = Path(__file__).parents[1]
PROGRAM = [sys.executable, str(ROOT / "apps/cycloeq")]
ECHOES = np.array([1, 0, 0, 0.5j, 0, -0.3 + 0.2j])


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def cycloeq(*arguments):
    """In this process, which saves starting Python."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(each) for each in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def succeed(*arguments):
    outcome = cycloeq(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome


def refusal(*arguments, status=2):
    """The one line that the command ends with."""
    outcome = cycloeq(*arguments)
    assert (outcome.status, outcome.out) == (status, ""), outcome.err
    assert outcome.err.startswith("cycloeq: ") and outcome.err.count("\n") == 1, outcome.err
    return outcome.err


def start_program(*arguments, **options):
    command = [*PROGRAM, *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, **options)


def load(path):
    return np.fromfile(path, np.complex64)


def save(path, samples):
    np.asarray(samples, np.complex64).tofile(path)
    return path


def transmit(folder, *flags):
    """The samples of `cycloeq transmit`, and what equalizing them should give."""
    succeed("transmit", "-o", folder / "tx", "--reference", folder / "sent.cf32", *flags)
    return load(folder / "tx.sigmf-data"), load(folder / "sent.cf32")


def through_air(samples, taps=ECHOES, carrier=0.001, noise_db=-28, seed=0):
    """With multipath, a carrier offset in turns a sample, and noise."""
    rng = np.random.default_rng(seed)
    echoed = np.convolve(samples, taps / np.linalg.norm(taps))
    noise = rng.standard_normal((len(echoed), 2)) @ [1, 1j] * np.sqrt(10 ** (noise_db / 10) / 2)
    return echoed * np.exp(2j * np.pi * carrier * np.arange(len(echoed))) + noise


def sinr_db(sent, got):
    """Over all of `got` but its ends, at the one best delay and complex gain."""
    got = got[40:-40]
    first = np.argmax(abs(correlate(sent, got, "valid")))
    sent = sent[first : first + len(got)]
    return -10 * np.log10(np.mean(abs(got * np.vdot(sent, sent) / np.vdot(sent, got) - sent) ** 2))
