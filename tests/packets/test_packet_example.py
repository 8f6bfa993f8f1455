"""The simulated packet link, and the benchmark."""

import json
import os
import runpy
import subprocess
import sys

import pytest
import yaml
from command import ROOT
from grc_graphs import Companion

RUNNER = """
import json, os, runpy, sys, time
import pmt
from gnuradio import blocks
from PyQt5 import QtWidgets

application = QtWidgets.QApplication([])
graph = runpy.run_path(sys.argv[1])["link_packets"]()
sink = blocks.vector_sink_c()
graph.connect(graph.gaps, sink)
graph.start()
deadline = time.monotonic() + 60
while len(sink.data()) < 40_000 and time.monotonic() < deadline:
    time.sleep(0.1)
graph.stop()
graph.wait()
sizes = [pmt.to_long(tag.value) for tag in sink.tags() if str(tag.key) == "packet_len"]
print(json.dumps(sizes), flush=True)
os._exit(0)
"""


def test_the_senders_take_turns(tmp_path):
    path = ROOT / "examples/link_packets.grc"
    grc = Companion(tmp_path, {each["id"] for each in yaml.safe_load(path.read_text())["blocks"]})
    places = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": tmp_path}
    command = [sys.executable, "-c", RUNNER, grc.compile(path)]
    done = subprocess.run(command, env=os.environ | places, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    sizes = json.loads(done.stdout.splitlines()[-1])
    assert len(sizes) >= 3 and min(sizes) > 3 * 4 * 512  # a burst from each in every round


def test_the_benchmark_counts_the_preambles_cost():
    benchmark = runpy.run_path(str(ROOT / "benchmarks/packets.py"))
    rate = 2000 / 2146
    for row, share in ("fractional", 1), (benchmark["STOCK"], 897 / 1024):
        assert benchmark["cell"](row, "qpsk", 20, 1) == pytest.approx((0, rate * share))
