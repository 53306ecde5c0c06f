"""The file headers of a SEG-Y file that is being written."""

from collections.abc import Mapping, Sequence

from tamsa import _native
from tamsa.errors import InputError
from tamsa.traces.fields import BINARY_FIELDS, field_of
from tamsa.traces.gather import Gather
from tamsa.traces.layout import LABEL, TEXT, Layout, Names, codec_of, encode_text

# These follow from the traces, and another value would make the file unreadable.
_DERIVED = ("hns", "ext_hns", "format", "ntext", "nextensions", "order_mark", "start", "ntrailers")


def cards(lines: Sequence[str], revision: int = 1) -> str:
    """`lines` as the 40 numbered cards of a textual header."""
    last = ["SEG Y REV1" if revision < 2 else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    padded = [*lines, *[""] * (38 - len(lines)), *last]
    return "\n".join(f"C{number:2} {line}" for number, line in enumerate(padded, 1))


def microseconds(dt: float | None) -> float:
    """An interval in s as µs, without the last-bit error of the product."""
    return 0.0 if dt is None else float(f"{dt * 1e6:.14g}")


class Preamble:
    """The bytes before the first trace: those of `source` if it is SEG-Y, and else new ones.

    Only what `first`, the traces that open the file, or `names` contradict is changed. `alone`
    says that no others follow them.
    """

    def __init__(
        self, source: Layout | None, names: Names, first: Gather, varying: bool, alone: bool
    ) -> None:
        self.byteorder = names[1]
        ns, interval = first.samples.shape[1], microseconds(first.dt)
        if source is not None and source.format == "segy":
            self._label = len(source.label)
            as_read = first._width == ns and first.layout is source
            # Where lengths vary, the binary header's is only nominal. It stays so while they may.
            nominal = source.varying and as_read and (first._lengths is not None or not alone)
            same_ns = nominal or (ns == source.ns and not source.varying)
            changed = _native.change_file_header(
                source.preamble,
                self._label == LABEL,
                source._names,
                names,
                None if same_ns else ns,
                None if first.dt in (source.dt, None) else interval,
                True if varying and not as_read else None,
            )
            self.bytes = bytearray(changed)
        else:
            self._label = 0
            self.bytes = bytearray(_native.new_file_header(names, ns, interval))
            self.put("fixed", not varying)
            lines = [
                f"WRITTEN BY TAMSA {_native.__version__}",
                f"{ns} SAMPLES PER TRACE AT AN INTERVAL OF {interval:g}, AS {names[2].upper()}",
            ]
            self.bytes[:TEXT] = encode_text(cards(lines, self.bytes[TEXT + 300]), "cp037")

    def edit(self, text: str | bytes | None, binary: Mapping[str, float]) -> None:
        """Apply what the user asked for. Text keeps the encoding that the header has."""
        if text is not None:
            place = slice(self._label, self._label + TEXT)
            self.bytes[place] = encode_text(text, codec_of(bytes(self.bytes[place])))
        for key, value in binary.items():
            before = bytes(self.bytes)
            self.put(key, value)
            if key in _DERIVED and self.bytes != before:
                raise InputError(f"{key} follows from the traces. Leave it out of binary.")

    def put(self, key: str, value: float) -> None:
        """Store one value of the binary header."""
        offset, stored = binary_patch(self._label, self.byteorder, key, value)
        self.bytes[offset : offset + len(stored)] = stored


def binary_patch(label: int, byteorder: str, key: str, value: float) -> tuple[int, bytes]:
    """Where in a file one value of the binary header goes, and its bytes."""
    field = field_of(key, BINARY_FIELDS)
    return label + TEXT + field.span.start, field.encode(value, 1, byteorder).tobytes()
