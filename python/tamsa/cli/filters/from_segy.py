"""segyread and segyclean."""

import re

import numpy as np

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.header_files import (
    FILES,
    SAMPLE_FORMATS,
    TAPE,
    BinaryHeader,
    format_code,
    save,
)
from tamsa.cli.filters.parameters import Parameter, Values, header_key, integer, several, switch
from tamsa.cli.filters.pipe import READING, WRITING, Pipe
from tamsa.cli.filters.setting import store
from tamsa.errors import InputError, warn
from tamsa.traces import Block, Field, Layout
from tamsa.traces.fields import SU_FIELDS
from tamsa.traces.layout import BINARY, TEXT

_TYPES = {"l": "int32", "s": "int16", "b": "int8", "e": "float32", "i": "ibm32"}


def _place(text: str) -> tuple[int, str]:
    if not (match := re.fullmatch(r"([1-9]\d*)([lsbfei])", text)):
        raise ValueError("Give a byte counted from 1 and one of l, s, b, f, e and i, as in 189l.")
    return int(match[1]), match[2]


def _save_headers(values: Values, layout: Layout) -> None:
    headers = layout.preamble[len(layout.label) :]
    extended = headers[TEXT + BINARY :]
    if values.nextended not in (None, count := len(extended) // TEXT):
        raise InputError(
            f"nextended is {values.nextended}, but the file's size shows {count} extended text "
            "headers. Leave it out."
        )
    lines = "".join(line.rstrip() + "\n" for line in layout.text.split("\n"))
    save(values.hfile, lines.encode() if values.ebcdic else headers[:TEXT])
    binary = BinaryHeader(headers[TEXT : TEXT + BINARY], layout.byteorder)
    if layout.count != 0:
        binary["hns"] = layout.ns
    save(values.bfile, binary.stored(values.byteorder or "big"))
    if extended:
        save(values.xfile, extended)


def _read(values: Values, pipe: Pipe) -> None:
    tape = values.required("tape", "the SEG-Y file, or - for standard input")
    keys, places = values.remap or [], values.byte or []
    if len(keys) != len(places):
        raise InputError(
            f"remap= lists {len(keys)} and byte= lists {len(places)}. Give as many of each."
        )
    if values.trmax is not None and values.trmax < values.trmin:
        raise InputError(f"trmax is {values.trmax}, which is before trmin, {values.trmin}.")
    if values.format and not values.over:
        warn("format= has no effect without over=1.")
    stated = SAMPLE_FORMATS.get(values.format) if values.over else None
    layout = pipe.open(tape, segy=True, ns=values.ns, sample_format=stated)
    if layout.format != "segy":
        raise InputError(f"{pipe.source.name} is {'SU' if pipe.source else 'empty'}, not SEG-Y.")
    if layout.ns > 65535:
        raise InputError(f"{pipe.source.name} has {layout.ns} samples a trace. SU holds 65535.")
    stored = layout.sample_format
    if stored == "ibm32" and not values.conv:
        stored = "float32"
    names = ("segy", layout.byteorder, stored, layout.extensions)
    taken_as = Layout(names, layout.ns, (b"", False, layout.revision, (layout.dt or 0) * 1e6), b"")
    types = _TYPES | {"f": "ibm32" if stored == "ibm32" else "float32"}
    sources = [Field(byte, types[letter]) for byte, letter in places]
    weighted = "int" in stored if values.trcwt is None else values.trcwt

    pipe.create()
    _save_headers(values, layout)  # before any trace, for a segywrite further down the pipe
    for block in pipe.blocks(values.trmin - 1, values.trmax):
        block.layout = taken_as
        _remap(block, keys, sources)
        gather = block.decode()
        if weighted and (powers := gather.get("trwf")).any():
            with np.errstate(over="ignore"):
                gather.samples = np.ldexp(gather.samples, -powers.astype(np.int32)[:, np.newaxis])
        pipe.write(gather)


def _remap(block: Block, keys: list[Field], sources: list[Field]) -> None:
    # All are read first, so that two values can change places.
    for key, column in zip(keys, [block.get(source) for source in sources], strict=True):
        store(block, key, column)


def _clean(_: Values, pipe: Pipe) -> None:
    pipe.open()
    pipe.create()
    for block in pipe.blocks():
        block.records[:, SU_FIELDS["d1"].span.start : SU_FIELDS["mark"].span.stop] = 0
        pipe.write(block)


segyread = Filter(
    _read,
    "tape=in.segy > out.su",
    (
        Parameter("tape", str, None, "The SEG-Y file, or - for standard input. Required."),
        *FILES,
        Parameter("xfile", str, "xhdrs", "The file for extended text headers, if there are any."),
        Parameter("ebcdic", switch, "1", "0 saves the text's bytes as they are, not as 40 lines."),
        Parameter("ns", integer(1, 65535), None, "Samples in a trace, if the headers are wrong."),
        Parameter("over", switch, "0", "1 lets format= override the binary header."),
        Parameter("format", format_code, None, "The samples' code: 1 is IBM, 5 IEEE, 3 int16, ..."),
        Parameter("conv", switch, "1", "0 takes floats that are marked as IBM for IEEE."),
        Parameter(
            "trcwt",
            switch,
            None,
            "1 multiplies the samples by 2^-trwf. By default 1 for integers, and 0 for floats.",
        ),
        Parameter("remap", several(header_key), None, "Keys to fill from other bytes."),
        Parameter(
            "byte",
            several(_place),
            None,
            "For each, its first byte from 1 and its type, as in 189l: l, s and b are integers of "
            "4, 2 and 1 bytes, e is an IEEE float, i an IBM float, and f is i if the samples are "
            "IBM and else e.",
        ),
        Parameter(
            "nextended", integer(0), None, "The number of extended text headers, as a check."
        ),
        *TAPE,
        *READING,
        *WRITING,
    ),
    "The byte order and the text's encoding are detected. The output is XDR (big-endian).",
    unsupported=dict.fromkeys(
        ("swapbhed", "swaphdrs", "swapdata"), "One byte order is detected for the whole file."
    ),
)

segyclean = Filter(
    _clean,
    "< in.su > out.su",
    (*READING, *WRITING),
    "SEG-Y has other values in those bytes, 181 to 210, which SU's plots would take for axes.",
)
