"""Runs a program made by grcc until its status display says "Locked", and prints that text.

Usage: example_runner.py PROGRAM [NAME=VALUE ...]. The values are the flowgraph's parameters.
"""

import ast
import os
import runpy
import sys
from pathlib import Path

from PyQt5 import QtCore, QtWidgets

PATIENCE_MS = 60_000


def main(program, *settings):
    application = QtWidgets.QApplication([])
    pairs = (each.split("=", 1) for each in settings)
    make = runpy.run_path(program)[Path(program).stem]
    graph = make(**{name: ast.literal_eval(value) for name, value in pairs})
    label = graph.status.widget
    graph.show()
    graph.start()
    timer = QtCore.QTimer()
    timer.timeout.connect(lambda: label.text().startswith("Locked") and application.quit())
    timer.start(100)
    QtCore.QTimer.singleShot(PATIENCE_MS, application.quit)
    application.exec_()
    graph.stop()
    graph.wait()
    print(", ".join(label.text().splitlines()), flush=True)
    os._exit(0)  # Qt's and GNU Radio's destructors run in no fixed order


if __name__ == "__main__":
    main(*sys.argv[1:])
