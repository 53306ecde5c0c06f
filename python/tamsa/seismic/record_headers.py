"""Where trace headers keep a shot's geometry, timing and components."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa import traces
from tamsa.errors import FormatError, InputError
from tamsa.seismic.survey import COMPONENTS, Component, Record
from tamsa.seismic.wavelets import Wavelet

# SEG-Y's trace identification codes, since revision 1.
RADIAL = 17
COMPONENT_OF: dict[int, Component] = {11: "pressure", 12: "vz", 14: "vx", 15: "vz", RADIAL: "vx"}
CROSSLINE = (13, 16)
NOT_SEISMIC = (*range(2, 11), *range(18, 23))  # dead, dummy, timing, signatures and sweeps

_WRITTEN = {"vx": 14, "vz": 12, "pressure": 11}
_FOOT = 0.3048


class Geometry(NamedTuple):
    """(x, z) in m of the source and of the receiver of each trace."""

    sources: NDArray[np.float64]
    receivers: NDArray[np.float64]


def geometry(gather: traces.Gather, source_z: float | None, receiver_z: float | None) -> Geometry:
    """The positions in the headers, with z down from elevation 0, unless a depth is given."""
    unit = length_unit(gather)
    sources = unit * np.column_stack(
        [gather.scaled("sx"), gather.scaled("sdepth") - gather.scaled("selev")]
    )
    receivers = unit * np.column_stack([gather.scaled("gx"), 0.0 - gather.scaled("gelev")])
    for positions, depth in ((sources, source_z), (receivers, receiver_z)):
        if depth is not None:
            positions[:, 1] = depth
    return Geometry(sources, receivers)


def length_unit(gather: traces.Gather) -> float:
    """The headers' unit of length in m. Only a SEG-Y file can say that it is the foot."""
    return _FOOT if gather.layout and gather.layout.binary.get("mfeet") == 2 else 1.0


def check_time_axis(start: float, interval: float, samples: int) -> None:
    """Raise unless every SU and SEG-Y reader can be told these times in s."""
    micro, delay = interval * 1e6, start * 1e3
    if abs(micro - round(micro)) > 1e-6 * micro or not 1 <= round(micro) <= 65535:
        raise InputError(
            f"sample_interval is {interval:g} s, but trace headers hold it in whole microseconds, "
            "up to 0.065535 s."
        )
    if abs(delay - round(delay)) > 1e-4 or abs(delay) > 32767:
        raise InputError(f"The record starts at {start:g} s, but delrt holds whole milliseconds.")
    if samples > 65535:
        raise InputError(
            f"A trace would have {samples} samples, but headers hold at most 65535. "
            "Use a longer sample_interval."
        )


def record_gather(record: Record, number: int = 1) -> traces.Gather:
    """The traces of `record`, one component after another, as shot `number` (fldr)."""
    shot = record.shot
    if len(shot.sources) > 1:
        raise InputError(f"Shot {number} has {len(shot.sources)} sources, but headers hold one.")
    check_time_axis(record.times[0], record.sample_interval, record.times.size)
    names = [name for name in COMPONENTS if getattr(record, name) is not None]
    count = len(shot.receivers)
    (sx, sz), (gx, gz) = shot.sources[0], np.tile(shot.receivers, (len(names), 1)).T
    gather = traces.Gather(
        np.concatenate([getattr(record, name) for name in names]),
        dt=round(record.sample_interval, 6),
        delrt=round(record.times[0] * 1e3),
        fldr=number,
        ep=number,
        tracf=np.tile(np.arange(1, count + 1), len(names)),
        trid=np.repeat([_WRITTEN[name] for name in names], count),
        offset=np.rint(gx - sx),
        counit=1,
    )
    # One scalar for all shots, where it fits, lets programs that ignore it sort and window by sx.
    for scalar, keys in (
        ("scalco", {"sx": sx, "gx": gx}),
        ("scalel", {"sdepth": max(sz, 0), "selev": max(-sz, 0), "gelev": -gz}),
    ):
        if max(np.abs(values).max() for values in keys.values()) < 2e6:
            gather.set(scalar, -1000)
            for key, values in keys.items():
                gather.set(key, np.rint(1000 * values))
        else:
            gather.set_scaled(**keys)
    return gather


def write_records(target: str | os.PathLike[str], records: Iterable[Record]) -> None:
    """Write shots to one SU or SEG-Y file, by its suffix, taking one record at a time."""
    write_gathers(target, (record_gather(each, number) for number, each in enumerate(records, 1)))


def write_gathers(target: str | os.PathLike[str], gathers: Iterable[traces.Gather]) -> None:
    """Write gathers to one file, and number their traces throughout."""
    written = 0
    with traces.create(target) as out:
        for gather in gathers:
            for key in ("tracl", "tracr"):
                gather.set(key, written + 1 + np.arange(len(gather)))
            out.write(gather)
            written += len(gather)


def read_wavelet(path: str | os.PathLike[str]) -> Wavelet:
    """The one trace of an SU or SEG-Y file as a wavelet, timed by its dt and delrt."""
    with traces.open(path) as file:
        if len(file) != 1:
            raise FormatError(f"{path} has {len(file)} traces, but a wavelet is one.")
        gather = file[:]
    if gather.dt is None:
        raise FormatError(f"{path}: dt is 0, so the wavelet has no sample interval.")
    return Wavelet(gather.samples[0], gather.dt, gather.scaled("delrt")[0] / 1e3)
