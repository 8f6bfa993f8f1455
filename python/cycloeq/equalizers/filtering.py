"""The equalizer filter block's work, on an array."""

from typing import Any

import numpy as np

from ..cycloeq_python import EqualizerFilterKernel
from ..model.arrays import by_antenna, construct
from ..model.channel import ChannelEstimate
from ..model.errors import InputError
from ..model.link import Link
from ..model.records import to_pmt
from .equalizer import Equalizer
from .prediction import periodic_response


def apply_equalizer(
    samples: np.ndarray,
    equalizer: Equalizer,
    link: Link | None = None,
    estimate: ChannelEstimate | None = None,
) -> np.ndarray:
    """One soft symbol for each data symbol in aligned samples, a row an antenna.

    Decision feedback needs the `link`, for its constellation and training. A superimposed link
    needs the `estimate` too, to take out the hidden sequence and the DC offset.

    `Equalizer` gives the formula.

    Example:
        >>> data = cycloeq.Link().alphabet.draw(np.random.default_rng(0), 1000)
        >>> samples = np.convolve(data, [1, 0.5j])[:1000]
        >>> equalizer = cycloeq.design_equalizer(cycloeq.ChannelEstimate([1, 0.5j]), 20)
        >>> np.allclose(cycloeq.apply_equalizer(samples, equalizer)[:900], data[:900], atol=1e-3)
        True
    """
    rows = by_antenna(samples)
    kernel = construct(EqualizerFilterKernel, equalizer.sps, len(rows))
    construct(kernel.set_taps, to_pmt(filter_fields(equalizer, link, estimate)))
    kernel.allow(rows.shape[1])
    kernel.push(rows)
    kernel.finish()
    return kernel.pull(rows.shape[1] // equalizer.sps + 1)


def filter_fields(
    equalizer: Equalizer, link: Link | None = None, estimate: ChannelEstimate | None = None
) -> dict[str, Any]:
    """The record that gnuradio/cycloeq/equalizer_filter.h describes."""
    arrays = {"feedforward": equalizer.feedforward, "feedback": equalizer.feedback}
    arrays |= dict.fromkeys(("offsets", "points", "training"), np.zeros(0))
    fields = {"sps": equalizer.sps, "lead": equalizer.lead, "repeat": equalizer.repeat}
    fields |= {"frame": 1, "spin": 0}
    if link is None:
        if equalizer.feedback.size:
            raise InputError("decision feedback needs the link, for its constellation")
        link = Link()
    tables = link.tables
    arrays["points"] = tables.points * np.exp(1j * link.alphabet.angle)
    is_scattered = (tables.source[len(tables.preamble) : tables.frame] < 0).any()
    if equalizer.feedback.size and (is_scattered or tables.slots_per_symbol > 1):
        raise InputError("decision feedback takes no OQPSK, and known symbols only as a preamble")
    if tables.has_known_slots:
        arrays["training"], fields["frame"] = tables.preamble, tables.frame
    elif tables.pilot.any():
        if estimate is None:
            raise InputError("removing the hidden sequence needs the channel estimate")
        hidden = tables.pilot[: tables.sent_period]
        arrays["offsets"] = _hidden_response(equalizer, hidden, estimate)
    values = {name: np.asarray(array, complex) for name, array in arrays.items()}
    return {**fields, **values, "spin": float(link.alphabet.spin)}


def _hidden_response(
    equalizer: Equalizer, sequence: np.ndarray, estimate: ChannelEstimate
) -> np.ndarray:
    """One period of what the hidden sequence and the DC offset leave at the filter's output."""
    taps = equalizer.feedforward[0]
    dc = np.reshape(estimate.details.get("dc", np.zeros((len(taps), 2))), (-1, 2)) @ [1, 1j]
    return periodic_response(estimate, equalizer, sequence) + taps.sum(1) @ dc
