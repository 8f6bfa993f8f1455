"""Python ends cleanly, however a program leaves its flowgraph."""

import os
import subprocess
import sys

import pytest

SETUP = """
import gc, threading, time
import numpy as np, pmt
from gnuradio import blocks, cycloeq, gr
top, busy = gr.top_block(), threading.Event()
data = blocks.vector_source_b(np.random.default_rng(0).integers(4, size=50_000).tolist(), True)
"""
PROGRAMS = {
    "in a callback": """
def on_status(status):
    busy.set()
    time.sleep(0.3)
    print("finished")
link = cycloeq.Link()
receiver = cycloeq.receiver(link, 4, on_status=on_status)
top.connect(data, cycloeq.transmitter(link, 4, True), receiver, blocks.null_sink(8))
top.start()
assert busy.wait(60)
""",
    "in a stage's solver": """
link = cycloeq.Link("superimposed")
stages = cycloeq.channel_estimator(link, window=1000), cycloeq.equalizer_designer(link)
top.connect(data, cycloeq.transmitter(link, 2, True), *stages, blocks.null_sink(4096))
top.start()
while stages[1].nitems_written(0) < 3:
    time.sleep(0.01)
print("finished")
""",
    "searching for television": """
noise = np.random.default_rng(0).normal(size=200_000).view(complex)
receiver = cycloeq.atsc_receiver(8e6, live=True)
top.connect(blocks.vector_source_c(noise, True), receiver, blocks.null_sink(1))
top.start()
time.sleep(0.5)
print("finished")
""",
    "only a display's widget is kept": """
from PyQt5 import QtWidgets
app, display = QtWidgets.QApplication([]), cycloeq.status_display()
top.msg_connect(blocks.message_strobe(pmt.to_pmt({"locked": True}), 1), "strobe", display, "status")
widget = display.widget
del display
gc.collect()
top.start()
while widget.text() != "Locked":
    app.processEvents()
    time.sleep(0.01)
print("finished")
""",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_exit_while_a_flowgraph_runs(name):
    done = subprocess.run(
        [sys.executable, "-c", SETUP + PROGRAMS[name]],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0 and "finished" in done.stdout, done.stderr
