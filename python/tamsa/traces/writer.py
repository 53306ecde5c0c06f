"""A file that is being written, a few traces at a time."""

import os
from collections.abc import Mapping
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np

from tamsa.errors import InputError, warn
from tamsa.traces import reading, streams
from tamsa.traces.block import Block
from tamsa.traces.encoding import send_gather
from tamsa.traces.gather import Gather, Trace
from tamsa.traces.headers import coerced
from tamsa.traces.layout import Layout, Names
from tamsa.traces.output import Output
from tamsa.traces.preamble import Preamble, binary_patch, microseconds
from tamsa.traces.streams import Place


class Choices(NamedTuple):
    """What the user asked for. None is left to the traces' source."""

    format: str | None
    byteorder: str | None
    sample_format: str | None
    text: str | bytes | None
    binary: Mapping[str, float]
    varying: bool


class TraceWriter:
    """A file that is being written, from `traces.create`.

    It takes the place of an earlier one only when it is closed without an exception.
    """

    def __init__(self, target: Place, choices: Choices, like: Layout | None, append: bool) -> None:
        self._closed = True
        path = streams.path_of(target)
        self._name = path or streams.name_of(target)
        self._guessable = path is None or (os.path.exists(path) and not os.path.isfile(path))
        self._choices, self._source = choices, like
        self._names: Names | None = None
        self._count = self._ns = self._label = 0
        self._total: int | None = None  # the number of traces to come, where it is known
        self._declared = 0  # the number of traces in the binary header
        self._unfix = False  # whether the binary header wrongly says that lengths are fixed
        self._warned: set[str] = set()
        gzipped, tail = path is not None and path.lower().endswith(".gz"), None
        if append and path is None:
            raise InputError("append needs a path. On a stream, simply go on writing.")
        if append and path is not None and os.path.isfile(path) and os.path.getsize(path):
            gzipped, tail = self._resume(path)
        self._output = Output(target, gzipped, tail)
        self._closed = False

    def _resume(self, path: str) -> tuple[bool, bytes]:
        """Adopt the layout of the file to append to. Returns if it is gzipped, and its trailer."""
        choices = self._choices
        with reading.open(path, byteorder=choices.byteorder) as file:
            gzipped = file._reader.state()[0]
            self._count, layout = len(file), file.layout
            self._choices = choices._replace(varying=choices.varying or layout.varying)
        self._source, self._names, self._ns = layout, layout._names, layout.ns
        self._label = len(layout.label)
        self._declared = layout.binary["ntraces"] if layout.revision == 2 else 0
        if choices.sample_format not in (None, layout.sample_format) or choices.format not in (
            None,
            layout.format,
        ):
            raise InputError(
                f"{path} is {layout.format} in {layout.sample_format}, and appending keeps that."
            )
        if choices.text is not None or choices.binary:
            raise InputError("Appending keeps the file's headers. Leave text and binary unset.")
        if gzipped and (self._declared or layout.trailer):
            raise InputError(f"{path} counts its traces or has a trailer. Decompress it to append.")
        return gzipped, layout.trailer

    def _start(self, first: Gather) -> Names:
        """Settle the encoding, and write the file headers."""
        choices = self._choices
        source = self._source = self._source or first.layout
        format = choices.format or (source.format if source else "su" if self._guessable else None)
        if format is None:
            raise InputError(
                f'{self._name} ends in neither .su nor .segy. Give format="su" or "segy".'
            )
        segy = source if source and source.format == format == "segy" else None
        kept = source.byteorder if source else "big"
        if format == "su":
            if (
                choices.sample_format not in (None, "float32")
                or choices.text is not None
                or choices.binary
            ):
                raise InputError("SU has float32 samples and no file headers. Write SEG-Y instead.")
            names = (format, choices.byteorder or kept, "float32", 0)
        else:
            stored = choices.sample_format or (
                segy.sample_format if segy else first.samples.dtype.name
            )
            extensions = segy.extensions if segy else first.extensions.shape[1] // 240
            names = (format, choices.byteorder or kept, stored, extensions)
            varying = choices.varying or first._lengths is not None
            preamble = Preamble(segy, names, first, varying, alone=self._total is not None)
            if segy and segy.revision == 2 and (declared := segy.binary["ntraces"]):
                # 0 stands for an unknown count, where it cannot be put right at the end.
                known = declared if self._output.patchable else 0
                self._declared = known if self._total is None else self._to_declare(self._total)
                preamble.put("ntraces", self._declared)
            preamble.edit(choices.text, choices.binary)
            self._label = len(segy.label) if segy else 0
            self._output.send(bytes(preamble.bytes))
        self._names, self._ns = names, first.samples.shape[1]
        return names

    def _to_declare(self, count: int) -> int:
        """The binary header's count for `count` traces. A whole copy keeps even a wrong one."""
        source = self._source
        return int(source.binary["ntraces"]) if source and source.count == count else count

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(f"{self._name}: {message}")

    def _admit(self, ns: int, as_read: bool, ragged: bool) -> None:
        """Check that traces of `ns` samples may follow the earlier ones."""
        if as_read or (ns == self._ns and not ragged):
            return
        if not (ragged or self._choices.varying):
            raise InputError(
                f"{self._name}: trace {self._count + 1} has {ns} samples, but the file has "
                f"{self._ns}. If that is meant, create it with varying=True."
            )
        if max(ns, self._ns) > 65535 and self._names and not self._names[3]:
            raise InputError("Traces of more than 65535 samples must all have one length.")
        self._unfix = True

    def write(self, traces: Trace | Gather | Block) -> None:
        """Add one trace or several. If they are refused, a file keeps none of them."""
        if self._closed:
            raise InputError(f"{self._name} is closed.")
        if not isinstance(traces, Trace | Gather | Block):
            raise InputError(
                f"Give a Trace or a Gather to write, not {type(traces).__name__}. "
                "traces.Gather(samples, dt=...) makes one of an array."
            )
        if isinstance(traces, Block):
            names = self._names or self._start(traces[:1].decode(None))
            if names == traces.layout._names and (
                traces.layout is self._source or names[0] == "su"
            ):
                if len(traces):
                    self._admit(traces.ns, traces.layout is self._source, False)
                    self._output.send(np.ascontiguousarray(traces.records).reshape(-1).data)
                    self._count += len(traces)
                return
            traces = traces.decode(None)
        gather = traces.as_gather() if isinstance(traces, Trace) else traces
        mark, started = self._output.mark(), self._names
        try:
            self._write(gather, self._names or self._start(gather))
        except InputError:
            if mark is not None:
                self._output.undo(mark)
                self._names = started
            raise

    def _write(self, gather: Gather, names: Names) -> None:
        if not len(gather):
            return
        ns, layout = gather.samples.shape[1], gather.layout
        as_read = layout is not None and layout is self._source and gather._width == ns
        self._admit(ns, as_read, gather._lengths is not None)
        untouched = as_read and layout is not None and layout.format == names[0] == "segy"
        if gather.extensions.shape[1] > 240 * names[3]:
            self._warn_once("the traces have header extensions that this file has no room for.")
        interval = microseconds(gather.dt)
        if names[0] == "su" and (interval % 1 or interval > 65535):
            self._warn_once(f"SU holds dt as 1 to 65535 whole µs, and cannot keep {interval:g}.")
        if (
            not untouched
            and 0 < interval <= 65535
            and layout is not None
            and layout.format == "segy"
        ):
            # The binary header that gave these traces their interval stays behind.
            gather = gather[:]
            gather._headers = coerced(gather.headers)
            stated = gather.headers["dt"]
            stated[stated == 0] = round(interval)
        if send_gather(self._output.send, gather, names, self._count, keep_ns=untouched):
            self._warn_once(
                f"samples were rounded to whole numbers, as it holds {names[2]}. "
                'sample_format="float32" keeps their fractions.'
            )
        self._count += len(gather)

    def flush(self) -> None:
        """Pass the traces written so far on to a pipe."""
        self._output.flush()

    def close(self) -> None:
        """Finish the file and put it in place. A stream that was passed in stays open."""
        if self._closed:
            return
        self._closed = True
        with self._output.cleanup:
            source = self._source
            if self._names is None:
                empty = Gather(np.empty((0, source.ns if source else 0)))
                self._start(empty)
            if self._names is not None and self._names[0] == "segy":
                self._finish_segy(self._names[1])
            self._output.flush()

    def _finish_segy(self, byteorder: str) -> None:
        self._output.send(self._source.trailer if self._source else b"")
        if self._output.patchable:
            if self._declared and self._declared != (count := self._to_declare(self._count)):
                self._output.patch(*binary_patch(self._label, byteorder, "ntraces", count))
            if self._unfix:
                self._output.patch(*binary_patch(self._label, byteorder, "fixed", 0))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is None:
            self.close()
        elif not self._closed:
            self._closed = True
            self._output.cleanup.__exit__(kind, error, traceback)

    def __del__(self) -> None:
        if not self._closed:
            self.__exit__(InputError, InputError(), None)
            warn(f"{self._name} was never closed, and is not complete. Use `with traces.create`.")
