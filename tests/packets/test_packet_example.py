"""The simulated packet link."""

import json
import os
import subprocess
import sys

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
kept = blocks.message_debug()
graph.msg_connect(graph.deframer, "pdus", kept, "store")
graph.start()
deadline = time.monotonic() + 60
while kept.num_messages() < 18 and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.1)
said = graph.status.widget.text()
graph.stop()
graph.wait()
pdus = [pmt.to_python(kept.get_message(n)) for n in range(kept.num_messages())]
packets = [(bytes(data).decode(), facts["sequence"]) for facts, data in pdus]
print("\\n" + json.dumps([packets, said]), flush=True)
os._exit(0)
"""


def test_every_packet_of_every_sender_arrives(tmp_path):
    path = ROOT / "examples/link_packets.grc"
    grc = Companion(tmp_path, {each["id"] for each in yaml.safe_load(path.read_text())["blocks"]})
    places = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": tmp_path}
    command = [sys.executable, "-c", RUNNER, grc.compile(path)]
    done = subprocess.run(command, env=os.environ | places, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    packets, said = json.loads(done.stdout.splitlines()[-1])
    assert packets[:18] == [[f"Hello from {name}", n] for n in range(6) for name in "ABC"]
    assert said.startswith("Locked") and " bursts" in said
