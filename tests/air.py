"""Signals as a radio delivers them, made without the module's own transmitter."""

from dataclasses import dataclass, replace

import numpy as np
from gnuradio import blocks, cycloeq, gr
from scipy import fft, signal
from streams import noise, source

PATHS = ((0.1, 1), (1.3, 0.6j), (2.8, -0.45 + 0.2j))  # (delay in symbols, gain); closes the eye


@dataclass(frozen=True)
class Signal:
    link: object
    symbols: np.ndarray  # what a receiver should give
    samples: np.ndarray  # a row an antenna

    def with_samples(self, samples):
        return replace(self, samples=np.atleast_2d(samples).astype(np.complex64))


def encode(link, rng, count):
    """(symbols to recover, symbols on the line)."""
    data = link.alphabet.draw(rng, count)
    if link.scheme == "periodic":
        return data, data * np.resize(link.sequence, count)
    if link.scheme == "superimposed":
        sent = data
        if link.data_dependent:
            shape = (-1, link.data_dependent, link.period)
            rows = np.resize(data, count + -count % (shape[1] * shape[2])).reshape(shape)
            sent = (rows - rows.mean(1, keepdims=True)).ravel()[:count]
        return data, sent + np.resize(link.sequence, count)
    if link.scheme == "repetition":
        rows = data[: count // link.period * link.period // 2].reshape(-1, link.period // 2)
        return rows.ravel(), np.hstack([rows, rows]).ravel()
    if link.scheme == "training":
        sent = np.resize(np.pad(link.sequence + 0j, (0, link.period - len(link.sequence))), count)
        is_data = np.arange(count) % link.period >= len(link.sequence)
        sent[is_data] = data[: is_data.sum()]
        return sent, sent
    return data, data


def on_air(
    link, seed=0, count=12000, snr_db=22, paths=PATHS, antennas=1, sps=2, carrier=0.004, ppm=40
):
    """`carrier` is in symbol rates."""
    rng = np.random.default_rng(seed)
    skipped = int(rng.integers(200, 700))
    symbols, sent = encode(link, rng, count + skipped + 100)
    times = np.arange(int(count * sps)) / sps * (1 + ppm * 1e-6)
    clean = np.array([_through(link, sent, skipped + times, paths, n) for n in range(antennas)])
    clean /= np.sqrt(np.mean(abs(clean) ** 2))
    samples = clean + noise(rng, *clean.shape) * np.sqrt(sps * 10 ** (-snr_db / 10))
    samples = samples * np.exp(2j * np.pi * (carrier * times + rng.random())) + 0.1 - 0.05j
    rate = len(symbols) / len(sent)
    wanted = symbols[int(skipped * rate) :][: int(count * rate)]
    return Signal(link, wanted, (0.01 * samples).astype(np.complex64))


def carried(link, labels, snr_db, paths, sps=2, carrier=0.003):
    """The data with those labels from the link's first slot, between 300 symbols of noise."""
    tables, rng = link.tables, np.random.default_rng(0)
    slots = np.arange(link.burst or len(labels) * tables.cycle // tables.data_per_cycle)
    sent = np.resize(tables.gain, len(slots)) * tables.points[labels][tables.sources(slots)]
    sent = sent + np.resize(tables.pilot, len(slots))
    times = np.arange(int((len(sent) + 600) * sps)) / sps
    clean = _through(link, np.pad(sent, 300), times, paths)
    clean /= np.sqrt(np.sum(abs(clean) ** 2) / (sps * len(sent)))
    samples = clean + noise(rng, len(times)) * np.sqrt(sps * 10 ** (-snr_db / 10))
    return samples * np.exp(2j * np.pi * (carrier * times + 0.3))


def _through(link, sent, times, paths, antenna=0):
    """The pulses at those times. A path's gain may be a function of time."""
    size, fine = fft.next_fast_len(len(sent)), 16
    f = fft.fftfreq(fine * size, 1 / fine)
    edge = np.clip((abs(f) - (1 - link.rolloff) / 2) / max(link.rolloff, 1e-9), 0, 1)
    shaped = fine * fft.ifft(np.tile(fft.fft(sent, size), fine) * np.cos(np.pi / 2 * edge))
    return sum(
        np.interp(fine * (times - delay), np.arange(len(shaped)), shaped)
        * (gain(times - times[0]) if callable(gain) else gain)
        * 1j ** (antenna * index)
        for index, (delay, gain) in enumerate(paths)
    )


@dataclass(frozen=True)
class Reception:
    symbols: np.ndarray
    statuses: list
    tags: tuple

    @property
    def events(self):
        return [status.event for status in self.statuses if status.event]

    @property
    def locked(self):
        """Whether each output symbol is said to be locked."""
        locked = np.zeros(len(self.symbols), bool)
        for status in self.statuses:
            locked[status.symbol :] = status.locked
        return locked


def receive(sent, sps=2, sources=None, chunk=10**8, **settings):
    statuses, graph, sink = [], gr.top_block(), blocks.vector_sink_c()
    receiver = cycloeq.receiver(
        sent.link, sps, antennas=len(sent.samples), on_status=statuses.append, **settings
    )
    for antenna, block in enumerate(sources or map(source, sent.samples)):
        graph.connect(block, (receiver, antenna))
    graph.connect(receiver, sink)
    graph.run(chunk)
    return Reception(np.array(sink.data(), np.complex64), statuses, sink.tags())


def alignment(sent, out, first=100, stop=-100):
    """(delay, rotation) at which outputs `first` to `stop` are most like the symbols sent."""
    part = out[first:stop]
    match = signal.correlate(part, sent.symbols)
    best = int(abs(match).argmax())
    turns = 1 if sent.link.scheme in ("training", "superimposed") else sent.link.alphabet.symmetry
    turns *= 2 if turns > 1 and sent.link.alphabet.spin else 1
    rotation = np.round(np.angle(match[best]) * turns / (2 * np.pi)) % turns / turns
    return first + best - len(sent.symbols) + 1, rotation


def sinr_db(sent, out, first=100, stop=-100):
    """Of those outputs, at one delay and one allowed rotation, with no gain fitted."""
    delay, rotation = alignment(sent, out, first, stop)
    n = np.arange(len(out))[first:stop]
    n = n[(n >= delay) & (n - delay < len(sent.symbols))]
    errors = out[n] * np.exp(-2j * np.pi * rotation) - sent.symbols[n - delay]
    return -10 * np.log10(np.mean(abs(errors) ** 2)) if len(n) else -np.inf


def mmse_bound_db(link, snr_db, paths=PATHS):
    """The SINR of an endless MMSE equalizer on plain symbols, from the folded spectrum."""
    f = np.arange(-1024, 1024) / 1024
    edge = np.clip((abs(f) - (1 - link.rolloff) / 2) / link.rolloff, 0, 1)
    response = sum(gain * np.exp(-2j * np.pi * f * delay) for delay, gain in paths)
    folded = (abs(response * np.cos(np.pi / 2 * edge)) ** 2).reshape(2, -1).sum(0)
    errors = 1 / (1 + 10 ** (snr_db / 10) * folded / folded.mean())
    return 10 * np.log10(1 / errors.mean() - 1)


def _data_snr_db(link, snr_db):
    """What the scheme does to the power of the data."""
    if link.scheme == "periodic":
        return snr_db - 10 * np.log10(np.mean(abs(link.sequence) ** -2.0))
    if link.scheme == "superimposed":
        return snr_db - 10 * np.log10(1 + np.mean(abs(link.sequence) ** 2))
    return snr_db + 3 * (link.scheme == "repetition")


def link_bound_db(link, snr_db, paths=PATHS):
    return mmse_bound_db(link, _data_snr_db(link, snr_db), paths)


def matched_bound_db(link, snr_db):
    """With all interference cancelled. Real symbols leave the noise on the other axis behind."""
    return _data_snr_db(link, snr_db) + 3 * link.tables.is_real
