import subprocess
import sys

from command import ROOT


def test_a_python_without_gnu_radio_is_refused_with_the_right_one_named(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    wrong = f"-DPYTHON_EXECUTABLE={tmp_path}/bare/bin/python"
    command = ["cmake", "-S", ROOT, "-B", tmp_path / "build", "-G", "Ninja", wrong]
    done = subprocess.run(command, env={"PATH": "/usr/bin:/bin"}, capture_output=True, text=True)
    assert done.returncode
    assert "Configure with -DPYTHON_EXECUTABLE=/usr/bin/python3" in " ".join(done.stderr.split())
