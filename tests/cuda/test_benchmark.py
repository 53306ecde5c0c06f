"""benches/cuda.py runs, with a GPU and without."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = str(Path(__file__).parents[2] / "benches" / "cuda.py")


def test_without_a_gpu_it_says_so_and_does_not_hide_the_package_of_its_name(tmp_path):
    (tmp_path / "cuda").mkdir()
    (tmp_path / "cuda" / "part.py").write_text("raise ImportError('got this far')")
    (tmp_path / "cupy.py").write_text("import cuda.part")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    out = subprocess.check_output([sys.executable, SCRIPT], env=env, text=True)
    assert out.startswith("No GPU to time")
    assert "CuPy does not load (got this far)" in out


@pytest.mark.filterwarnings("ignore:The mute leaves")
def test_every_row_agrees_on_a_tiny_model(cupy, capsys):
    main = runpy.run_path(SCRIPT)["main"]
    assert main(shape=(9, 10), duration=0.24, calls=1, repeats=1) == 0
    assert len(capsys.readouterr().out.splitlines()) == 8
