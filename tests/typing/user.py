"""A user's script, which `scripts/test types` has mypy check against the installed package.

Each line with a `type: ignore` is a mistake that mypy must find, or it reports the comment.
"""

from typing import assert_type

import numpy as np
from gnuradio import cycloeq


def log(status: cycloeq.Status) -> None:
    assert_type(status.sinr_db, float)


link = cycloeq.Link("periodic", "16qam", sequence=[2, 1, 1, 1, 1, 1])
samples = cycloeq.tune(np.ones(1000, complex), 2.0)
estimate = cycloeq.estimate_channel(samples, link, sps=1)
assert_type(estimate, cycloeq.ChannelEstimate)
assert_type(cycloeq.design_for_link(estimate, link), cycloeq.Equalizer)
statistic = cycloeq.measure_block_autocorrelation(samples, 6, 4)
assert_type(cycloeq.estimate_decoupled(statistic, link.sequence, 4).trusted, bool)
cycloeq.receiver(link, sps=4, on_status=log).set_max_output_buffer(4096)
cycloeq.cyclic_correlation([0, 0.5], max_lag=8, window=4096)
cycloeq.superimposer(cycloeq.hidden_sequence(31))

cycloeq.estimate_chanel(samples, link)  # type: ignore[attr-defined]
cycloeq.estimate_channel(samples, "periodic")  # type: ignore[arg-type]
cycloeq.estimate_first_order(statistic, link.sequence, 4)  # type: ignore[arg-type]
cycloeq.receiver(link, samples_per_symbol=4)  # type: ignore[call-arg]
cycloeq.cyclic_mean(period=31.5, window=0)  # type: ignore[arg-type]
cycloeq.tuner()  # type: ignore[call-arg]
