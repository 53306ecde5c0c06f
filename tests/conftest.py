"""Fixtures that all the tests share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of outside data: real files, and reference answers."""
    folder = Path(os.environ.get("TAMSA_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no test data at {folder}: set TAMSA_TEST_DATA")
    return folder
