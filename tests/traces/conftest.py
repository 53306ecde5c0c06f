"""A stream that behaves like a pipe, and SEG-Y bytes made without tamsa."""

import io
import struct

import numpy as np
import pytest


class Pipe(io.RawIOBase):
    """Cannot seek, and gives less than it is asked for."""

    def __init__(self, content):
        self.content = io.BytesIO(content)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self.content.readinto(memoryview(buffer)[:4001])


@pytest.fixture(scope="session")
def as_pipe():
    return Pipe


@pytest.fixture(params=["file", "pipe"])
def source(request):
    """Turns bytes into something to read, with random access and without."""
    return io.BytesIO if request.param == "file" else Pipe


def make_segy(rows, *, code=5, order=">", binary=(), between=b"", extension=None, state_ns=True):
    """`rows` are arrays of the stored type. `binary` lists (byte, struct code, value)."""
    head = bytearray("C 1 MADE FOR A TEST".ljust(3200).encode("cp037") + bytes(400))
    ns = len(rows[0]) if len(rows[0]) < 65536 else 0
    for byte, kind, value in ((3217, "H", 2000), (3221, "H", ns), (3225, "H", code), *binary):
        struct.pack_into(order + kind, head, byte - 1, value)
    parts = [bytes(head), between]
    for number, row in enumerate(rows, 1):
        header = bytearray(240)
        struct.pack_into(order + "i4xi", header, 0, number, 7)
        struct.pack_into(order + "HH", header, 114, len(row) if state_ns and ns else 0, 2000)
        row = np.asarray(row)
        stored = row.astype(row.dtype.newbyteorder(order)).tobytes()
        parts += [header, extension(number, row) if extension else b"", stored]
    return b"".join(parts)


@pytest.fixture(scope="session")
def segy_bytes():
    return make_segy
