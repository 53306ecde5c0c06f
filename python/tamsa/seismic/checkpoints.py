"""Playing a wavefield backwards within a fixed amount of memory.

Snapshots are kept while they fit. Beyond that, the wavefield's state is saved at checkpoints and
the stretches between them are computed again: binomial checkpointing (Griewank 1992), with room for
snapshots. A replay repeats the same arithmetic, so the snapshots do not depend on the memory.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Protocol

import numpy as np

from tamsa.seismic.backend import Array as Values


class Wave(Protocol):
    """What a replay needs of `propagation.Wave`."""

    step: int
    state_size: int

    def advance_to(self, step: int) -> None: ...
    def save(self, state: Values) -> None: ...
    def restore(self, state: Values, step: int) -> None: ...
    def rewind(self) -> None: ...


def backwards(
    wave: Wave,
    steps: range,
    snapshot: Callable[[Values], None],
    size: int,
    store: Values,
) -> Iterator[tuple[int, Values]]:
    """Each of `steps` with its snapshot, last first. A snapshot lasts until the next is asked for.

    Parameters
    ----------
    wave
        A wave at rest.
    snapshot
        Writes the wave's present snapshot into `size` values.
    store
        Room for the checkpoints and for at least one snapshot.
    """
    state = wave.state_size

    @cache
    def reach(room: int, replays: int) -> int:
        """The most snapshots that `room` reverses with at most `replays` repeats of a step."""
        if not replays:
            return room // size
        return sum(reach(left, replays - 1) for left in range(room, size - 1, -state))

    # This refers to itself, so whatever it captured would outlive the shot, until a collection.
    def reverse(
        wave: Wave,
        snapshot: Callable[[Values], None],
        steps: range,
        origin: tuple[Values, int] | None,
        room: Values,
    ) -> Iterator[tuple[int, Values]]:
        while steps:
            if origin is None:
                wave.rewind()
            elif wave.step != origin[1]:
                wave.restore(*origin)
            fit = room.size // size
            if len(steps) > fit and room.size >= state + size:
                replays = 1
                while reach(room.size, replays) < len(steps):
                    replays += 1
                later = (room.size - state) // size
                early = min(reach(room.size, replays - 1), len(steps) - later)
                for step in steps[:early]:
                    wave.advance_to(step)
                wave.save(room[:state])
                checkpoint = (room[:state], wave.step)
                yield from reverse(wave, snapshot, steps[early:], checkpoint, room[state:])
                steps = steps[:early]
                continue
            for step in steps[:-fit]:
                wave.advance_to(step)
            kept = [(step, room[i * size : (i + 1) * size]) for i, step in enumerate(steps[-fit:])]
            for step, values in kept:
                wave.advance_to(step)
                snapshot(values)
            yield from reversed(kept)
            steps = steps[:-fit]

    return reverse(wave, snapshot, steps, None, store)


def steps_taken(state_size: int, steps: range, size: int, store_size: int) -> int:
    """The steps that `backwards` would take, replays included."""
    counter, store = _Counter(state_size), np.broadcast_to(0, store_size)
    for _ in backwards(counter, steps, lambda _: None, size, store):
        pass
    return counter.taken


class _Counter:
    def __init__(self, state_size: int) -> None:
        self.state_size, self.step, self.taken = state_size, 0, 0

    def advance_to(self, step: int) -> None:
        self.taken, self.step = self.taken + step - self.step, step

    def save(self, state: Values) -> None:
        pass

    def restore(self, state: Values, step: int) -> None:
        self.step = step

    def rewind(self) -> None:
        self.step = 0
