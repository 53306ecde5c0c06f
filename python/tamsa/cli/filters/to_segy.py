"""segyhdrs and segywrite."""

import errno
import sys

from tamsa import __version__, traces
from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.header_files import (
    FILES,
    SAMPLE_FORMATS,
    TAPE,
    BinaryHeader,
    format_code,
    load_text,
    save,
)
from tamsa.cli.filters.parameters import Parameter, Values, integer, switch
from tamsa.cli.filters.pipe import READING, WRITING, Pipe, bare_output, byte_order
from tamsa.errors import InputError, warn
from tamsa.traces import Layout
from tamsa.traces.fields import BINARY_FIELDS
from tamsa.traces.preamble import cards, microseconds

# The values of revision 0 that a user may set under their own names.
_FREE = {
    name: field
    for name, field in BINARY_FIELDS.items()
    if field.byte <= 60 and name not in ("hns", "hdt", "format")
}


def _make_headers(values: Values, pipe: Pipe) -> None:
    layout = None if sys.stdin.isatty() else pipe.open()
    ns = values.ns or values.hns or (layout and layout.ns)
    dt = values.dt or values.hdt or (layout and round(microseconds(layout.dt)))
    if not (ns and (dt or (layout and layout.ns))):
        raise InputError("No traces come in. Give some, or ns= and dt= (in µs).")
    if not dt:
        warn("The first trace has no dt, so the binary header gets none. Give dt=, in µs.")
    binary = BinaryHeader()
    for name in _FREE:
        binary[name] = getattr(values, name)
    binary["hns"], binary["hdt"], binary["format"] = ns, dt or 0, values.format
    text = cards([f"WRITTEN BY TAMSA {__version__}"], 0)
    save(values.hfile, "".join(f"{line:79}\n" for line in text.split("\n")).encode())
    save(values.bfile, binary.stored(values.byteorder or (layout.byteorder if layout else "big")))
    if layout is not None:
        if passing := not sys.stdout.isatty():
            pipe.create()
        for block in pipe.blocks():
            if passing:
                pipe.write(block)


def _file_headers(values: Values, source: Layout) -> Layout:
    """The layout that the two header files describe, made true of the traces to come."""
    try:
        binary, text = BinaryHeader.load(values.bfile), load_text(values.hfile, values.ebcdic)
    except FileNotFoundError as error:
        reason = f"{error.strerror}. segyhdrs makes the header files, and so does segyread"
        raise FileNotFoundError(errno.ENOENT, reason, error.filename) from None
    code = values.format or (binary["format"] if binary["format"] in SAMPLE_FORMATS else 1)
    if not values.conv and (code == 1 or not values.format):
        code = 5
    if binary["hns"] not in (0, source.ns):
        warn(f"{values.bfile} says ns is {binary['hns']}. Going by the traces, it is {source.ns}.")
    dt = microseconds(source.dt)
    if dt and binary["hdt"] not in (0, dt):
        warn(f"{values.bfile} says dt is {binary['hdt']} µs, but the first trace says {dt:g}.")
    binary["format"], binary["hns"], binary["hdt"] = code, source.ns, binary["hdt"] or dt
    # Extended text, header extensions and trailers did not come through SU.
    binary["ntext"] = 0
    revision = 2 if binary["major"] == 2 or binary["order_mark"] == 0x01020304 else 1
    if revision == 2:
        for name in ("ext_hns", "nextensions", "ntraces", "start", "ntrailers"):
            binary[name] = 0
    names = ("segy", "big", SAMPLE_FORMATS[int(code)], 0)
    return Layout(names, source.ns, (text + binary.stored("big"), False, revision, dt), b"")


def _write(values: Values, pipe: Pipe) -> None:
    tape = values.required("tape", "the SEG-Y file to write, or - for standard output")
    if values.trmax is not None and values.trmax < values.trmin:
        raise InputError(f"trmax is {values.trmax}, which is before trmin, {values.trmin}.")
    # The header files are sure to be there only when a trace has come down the pipe.
    source = pipe.open()
    if not pipe.source:
        raise InputError(f"No traces come in, so {tape} is not written.")
    layout = _file_headers(values, source)
    target = bare_output() if tape in ("-", "/dev/stdout") else tape
    fixed = {"fixed": 0 if source.varying else layout.binary["fixed"]}  # until a length differs
    pipe.attach(
        traces.create(
            target,
            format="segy",
            byteorder=values.byteorder,
            binary=fixed,
            like=layout,
            varying=True,
        )
    )
    inherited_integers = "int" in layout.sample_format and not values.format
    for block in pipe.blocks(values.trmin - 1, values.trmax):
        gather = block.decode()
        if inherited_integers and (broken := (gather.samples.round() != gather.samples)).any():
            raise InputError(
                f"{values.bfile} asks for {layout.sample_format} samples, but trace "
                f"{block.indices[broken.any(axis=1)][0] + 1} has fractions. Give format=5 to keep "
                f"them, or format={layout.binary['format']} to round them."
            )
        pipe.write(gather)


def _binary_parameter(name: str) -> Parameter:
    field = _FREE[name]
    place = f"Bytes {3200 + field.byte}-{3200 + field.span.stop}."
    return Parameter(name, integer(), "1" if name in ("jobid", "lino", "reno") else "0", place)


segyhdrs = Filter(
    _make_headers,
    "< in.su | tamsa segywrite tape=out.segy",
    (
        *FILES,
        Parameter("ns", integer(1, 65535), None, "Samples in a trace. By default the first one's."),
        Parameter("dt", integer(1, 65535), None, "The interval in µs. By default the first one's."),
        Parameter("hns", integer(1, 65535), None, "Another name for ns."),
        Parameter("hdt", integer(1, 65535), None, "Another name for dt."),
        Parameter("format", format_code, "1", "The samples' code: 1 is IBM, 5 IEEE, 3 int16, ..."),
        *map(_binary_parameter, _FREE),
        *READING,
        *WRITING,
    ),
    """
    The traces are passed on, unless the output is a terminal. Without traces, give ns and dt.
    The textual header is 40 lines, which may be edited before segywrite.
    """,
)

segywrite = Filter(
    _write,
    "tape=out.segy < in.su",
    (
        Parameter("tape", str, None, "The SEG-Y file, or - for standard output. Required."),
        *FILES,
        Parameter("ebcdic", switch, "1", "0 leaves the text in ASCII."),
        Parameter("format", format_code, None, "The samples' code, in place of that in bfile."),
        Parameter("conv", switch, "1", "0 writes IEEE floats, and marks them as format 5."),
        *TAPE,
        *READING,
        Parameter("byteorder", byte_order, "big", "big or little, for the output."),
    ),
    "segyhdrs or segyread makes the two header files, earlier or further up the same pipe.",
)
