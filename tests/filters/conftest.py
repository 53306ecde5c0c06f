"""Running filters in this process, on traces made and read with NumPy alone."""

import io
import shlex
import sys
from typing import NamedTuple

import numpy as np
import pytest

from tamsa import traces
from tamsa.cli import main


class Done(NamedTuple):
    code: int
    out: bytes
    err: str


class _Piped(io.RawIOBase):
    """Bytes that come once, a few thousand at a time."""

    def __init__(self, data):
        self._data = io.BytesIO(data)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self._data.readinto(memoryview(buffer)[:65536])


@pytest.fixture(params=["file", "pipe"])
def attempt(request, monkeypatch, tmp_path):
    """``attempt("suwind min=3", data)`` runs one filter in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, data=b"", terminal=()):
        raw = io.BytesIO(data) if request.param == "file" else io.BufferedReader(_Piped(data))
        streams = {
            "stdin": io.TextIOWrapper(raw),
            "stdout": io.TextIOWrapper(io.BytesIO()),
            "stderr": io.StringIO(),
        }
        with monkeypatch.context() as patch:
            for name, stream in streams.items():
                patch.setattr(sys, name, stream)
                if name in terminal:
                    stream.isatty = lambda: True
            code = main(shlex.split(line))
        streams["stdout"].flush()
        return Done(code, streams["stdout"].buffer.getvalue(), streams["stderr"].getvalue())

    return run


@pytest.fixture
def run(attempt):
    """``run("suwind min=3 | susort", data)`` gives the output. All must succeed in silence."""

    def pipeline(line, data=b""):
        for stage in line.split("|"):
            code, data, err = attempt(stage, data)
            assert (code, err) == (0, "")
        return data

    return pipeline


@pytest.fixture
def refused(attempt):
    """The one line with which a filter refuses its parameters or its input."""

    def message(line, data=b"", **options):
        code, _, err = attempt(line, data, **options)
        assert code == 2
        assert err.startswith(f"tamsa: error: {line.split()[0]}: ")
        assert err.count("\n") == 1
        return err

    return message


class Su:
    """SU bytes in one byte order."""

    def __init__(self, order):
        self.order, self.mark = order, ">" if order == "big" else "<"

    def dtype(self, ns):
        fields = [(name, traces.HEADER[name]) for name in traces.HEADER.names]
        return np.dtype([*fields, ("data", "f4", (ns,))]).newbyteorder(self.mark)

    def make(self, count=12, ns=10, **keys):
        """Sample j of trace i, both from 0, is 100 i + j + 1."""
        rows = np.zeros(count, self.dtype(ns))
        rows["data"] = 100 * np.arange(count)[:, None] + np.arange(ns) + 1
        for key, value in ({"tracl": np.arange(count) + 1, "ns": ns, "dt": 4000} | keys).items():
            rows[key] = value
        return rows.tobytes()

    def parse(self, data):
        ns = int.from_bytes(data[114:116], self.order)
        return np.frombuffer(data, self.dtype(ns))


@pytest.fixture(params=["big", "little"])
def su(request):
    return Su(request.param)


@pytest.fixture
def xdr():
    return Su("big")


@pytest.fixture
def little():
    return Su("little")
