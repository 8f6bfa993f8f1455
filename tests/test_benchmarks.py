"""The benchmarks run. Their times are not judged here."""

import os
import subprocess
import sys

from command import ROOT


def test_every_section_prints_its_table():
    paths = os.pathsep.join([str(ROOT / "benchmarks"), *sys.path])
    command = [sys.executable, "-m", "speed", "--quick"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    sections = done.stdout.decode().split("\n### ")[1:]
    assert len(sections) == 8 and all(section.count("\n|") >= 3 for section in sections)
    assert "| lock |" not in sections[0]
