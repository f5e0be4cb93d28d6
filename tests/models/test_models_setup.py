"""Which build of torch scripts/setup asks for. A stand-in for Python notes what pip is given."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or shutil.which("nvidia-smi"), reason="needs Linux without an NVIDIA driver"
)


def program(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.parametrize("machine", ["plain", "index down", "nvidia"])
def test_the_cpu_build_is_tried_first_where_there_is_no_driver(tmp_path, machine):
    (tmp_path / "scripts").mkdir()
    for name in "scripts/setup", "pyproject.toml", "constraints.txt":
        shutil.copy(ROOT / name, tmp_path / name)
    failure = 'case "$*" in *+cpu*) echo unreachable >&2; exit 1;; esac' * (machine == "index down")
    program(tmp_path / ".venv/bin/python", f'echo "$*" >>calls\n{failure}')
    if machine == "nvidia":
        program(tmp_path / "bin/nvidia-smi", "")
    env = {"PATH": f"{tmp_path}/bin:{os.environ['PATH']}", "PYTHON": sys.executable}
    done = subprocess.run([tmp_path / "scripts/setup"], env=env, capture_output=True, text=True)
    *first, last = (tmp_path / "calls").read_text().splitlines()

    assert done.returncode == 0 and "unreachable" not in done.stderr
    assert "--editable" in last
    pins = [f"{line}+cpu" for line in (ROOT / "constraints.txt").read_text().splitlines() if "==" in line]
    assert [call.split()[-2:] for call in first] == ([] if machine == "nvidia" else [pins])
