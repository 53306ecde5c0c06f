"""The options of `info` and `plot`. Each field is a flag, and each format names those it takes."""

from dataclasses import dataclass
from typing import Literal

from tamsa.arrays import positive
from tamsa.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What a file does not say about itself, or says wrongly.

    Parameters
    ----------
    byteorder
        Of SU, SEG-Y or raw floats. By default it is detected.
    ns
        Samples per trace, where the headers are wrong.
    sample_format
        How SEG-Y's samples are stored, where the headers are wrong: ibm32, float32, int16, ...
    salvage
        Use the whole traces before any damage.
    shape
        Nodes along x and along z, for a grid of raw floats.
    """

    byteorder: Literal["big", "little"] | None = None
    ns: int | None = None
    sample_format: str | None = None
    salvage: bool | None = None
    shape: tuple[int, int] | None = None


@dataclass(frozen=True, kw_only=True)
class View:
    """What to draw of a file, and how.

    Parameters
    ----------
    kind
        One panel: wiggle, image or fk. By default all that suit the data.
    gather
        Header values that the traces must have: fldr=3, or fldr=3,trid=12.
    traces
        Traces by number, from 1, as first:last or first:last:step. Either end may be left out.
    window
        The first and the last time in s, or depth.
    axis
        The header key along the horizontal axis.
    dx
        The distance between traces in m.
    dz
        The distance between samples in m, which makes the data a depth grid.
    clip
        The percentile of the magnitudes at which the picture saturates. By default 98.
    gain
        Multiply by time to this power.
    balance
        Scale each trace to the same rms amplitude.
    """

    kind: str | None = None
    gather: str | None = None
    traces: str | None = None
    window: tuple[float, float] | None = None
    axis: str | None = None
    dx: float | None = None
    dz: float | None = None
    clip: float | None = None
    gain: float | None = None
    balance: bool | None = None

    def __post_init__(self) -> None:
        for name, step in (("--dx", self.dx), ("--dz", self.dz)):
            if step is not None:
                positive(name, step, "m")
        if self.clip is not None and not 0 < self.clip <= 100:
            raise InputError(f"--clip is {self.clip:g}. Give a percentile above 0, up to 100.")
        if self.gain is not None and not 0 <= self.gain <= 10:
            raise InputError(f"--gain is {self.gain:g}. Give a power of time from 0 to 10.")
