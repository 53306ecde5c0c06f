"""Propagation, and the migration of one shot, beside Devito's forward run.

    python benches/migration.py [--repeats 3] [--threads 1 2]

The model is the 1301 x 450 VTI Marmousi-II of Choi, Seol & Byun (2015), with 20 absorbing cells on
each side, and the shot is the middle one of their survey: 4 s at order 8. Both programs take the
same steps on the same grid. Each run has a process of its own, which gives its peak memory, and a
time is the best of the repeats. tamsa's is the whole call; Devito's is its compiled loop alone.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from _marmousi import marmousi

from tamsa import TamsaWarning, seismic
from tamsa.seismic.scheme import Scheme

LAYER = 20
WAVELET = seismic.Ricker(15)
SPREAD = np.column_stack([112.5 + 12.5 * np.arange(632), np.full(632, 356.25)])
SHOT = seismic.Shot((4112.5, 25), SPREAD, WAVELET)
# Deep and short, so that no wave meets the absorbing layers, which differ between the programs.
CHECK = seismic.Shot((4000, 1500), [(4300, 1300), (3700, 1700), (4100, 1900)], WAVELET)

warnings.simplefilter("ignore", TamsaWarning)  # the paper's grid undersamples S


def everywhere(model):
    """The same shot with sources down both sides, so that no cell is ever skipped."""
    sides = [(x, z) for x in model.x[[0, -1]] for z in model.z[4::8]]
    return seismic.Shot([SHOT.source, *sides], SPREAD, WAVELET)


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def simulate(threads, dt, duration, skipping=True, tiles=(1, 1), shot=SHOT):
    model = marmousi(tiles=tiles)
    shot = shot if skipping else everywhere(model)
    options = {"duration": duration, "sample_interval": 0.004, "time_step": dt, "threads": threads}
    return timed(lambda: seismic.simulate(model, shot, **options))


def migrate(threads, dt, record, memory=None):
    model = marmousi(40)
    return timed(
        lambda: seismic.migrate(model, [record], time_step=dt, threads=threads, memory=memory)
    )


def forward_in_devito(threads, dt, duration, shot=SHOT):
    """The same equations, with a sponge for the layer. Returns the time, and vz at each step."""
    os.environ.update(DEVITO_LOGGING="ERROR", DEVITO_ARCH="gcc", OMP_NUM_THREADS=str(threads))
    os.environ["DEVITO_LANGUAGE"] = "openmp" if threads > 1 else "C"
    import devito as dv

    model = marmousi()
    scheme = Scheme(model, 8, LAYER, free_surface=False)
    tables, steps = scheme.tables(dt, WAVELET.frequency), round(duration / dt)
    grid = dv.Grid(scheme.shape, extent=[n - 1.0 for n in scheme.shape], origin=(-LAYER, -LAYER))
    x, z = grid.dimensions

    def field(name, at):
        # Updating in place halves the memory traffic, and is faster than Devito's default.
        options = {"space_order": 8, "time_order": 1, "save": dv.Buffer(1)}
        return dv.TimeFunction(name=name, grid=grid, staggered=at, **options)

    def table(name, values, at):
        function = dv.Function(name=name, grid=grid, space_order=0, staggered=at)
        function.data[:] = values
        return function

    vx, vz, sxz = field("vx", x), field("vz", z), field("sxz", (x, z))
    sxx, szz = field("sxx", dv.NODE), field("szz", dv.NODE)
    places = [x, z, dv.NODE, dv.NODE, dv.NODE, (x, z)]
    names = ["bx", "bz", "c11", "c13", "c33", "c55"]
    bx, bz, c11, c13, c33, c55 = map(table, names, tables.grids, places)
    into = [np.maximum(LAYER - np.minimum(np.arange(n), np.arange(n)[::-1]), 0) for n in grid.shape]
    sponge = table("sponge", np.exp(-(0.015**2) * np.add.outer(into[0] ** 2, into[1] ** 2)), None)
    sponge = sponge.indexify()

    source = dv.SparseTimeFunction(name="source", grid=grid, npoint=1, nt=steps)
    source.coordinates.data[:] = shot.sources / model.dx
    strength = -dt / model.dx**2 / scheme.impedance
    source.data[:, 0] = WAVELET(dt * (np.arange(steps) + 0.5))
    traces = [
        dv.SparseTimeFunction(
            name=f"r{v.name}",
            grid=grid,
            npoint=len(shot.receivers),
            nt=steps,
            coordinates=shot.receivers / model.dx,
        )
        for v in (vx, vz)
    ]
    exx, ezz = vx.forward.dx, vz.forward.dy
    operator = dv.Operator(
        [
            dv.Eq(vx.forward, sponge * (vx + bx * (sxx.dx + sxz.dy))),
            dv.Eq(vz.forward, sponge * (vz + bz * (sxz.dx + szz.dy))),
            dv.Eq(sxx.forward, sponge * (sxx + c11 * exx + c13 * ezz)),
            dv.Eq(szz.forward, sponge * (szz + c13 * exx + c33 * ezz)),
            dv.Eq(sxz.forward, sponge * (sxz + c55 * (vx.forward.dy + vz.forward.dx))),
            source.inject(sxx.forward, source),
            source.inject(szz.forward, source),
            traces[0].interpolate(vx.forward),
            traces[1].interpolate(vz.forward),
        ],
        subs=grid.spacing_map,
    )
    operator.cfunction  # noqa: B018 (this compiles it)
    arguments = operator.arguments(time_M=steps - 1)
    values = [arguments[parameter.name] for parameter in operator.parameters]
    seconds, _ = timed(lambda: operator.cfunction(*values))
    return seconds, np.array(traces[1].data.T) * strength


def _with_peak(work, *arguments, **options):
    seconds, result = work(*arguments, **options)
    return seconds, result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def apart(work, *arguments, **options):
    """The seconds, the result and the peak memory in MB of `work`, in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments, **options).result()


def check_agreement(dt):
    record = apart(simulate, 1, dt, 0.4, shot=CHECK)[1]
    peer = apart(forward_in_devito, 1, dt, 0.41, CHECK)[1]
    clock = dt * (np.arange(peer.shape[1]) + 0.5)
    peer = np.array([np.interp(record.times, clock, trace) for trace in peer])
    misfit = np.linalg.norm(peer - record.vz) / np.linalg.norm(record.vz)
    # Devito's receivers interpolate linearly, which costs a few per cent.
    print(f"The two programs' records differ by {misfit:.1%}")
    if not misfit < 0.05:
        sys.exit("tamsa and Devito disagree.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    options = parser.parse_args()
    dt = Scheme(marmousi(), 8, LAYER, free_surface=False).time_step(SHOT, None)
    print(f"{round(4 / dt)} steps of {dt * 1e3:.3f} ms")
    check_agreement(dt)

    record = apart(simulate, None, dt, 4)[1]
    for threads in options.threads:
        contestants = {
            "Devito, forward": (forward_in_devito, 4),
            "simulate": (simulate, 4),
            "simulate, no cell skipped": (simulate, 4, False),
            "migrate": (migrate, record),
            "migrate in 500 MB": (migrate, record, 500e6),
        }
        runs = {name: [] for name in contestants}
        for _ in range(options.repeats):
            for name, (work, *arguments) in contestants.items():
                runs[name].append(apart(work, threads, dt, *arguments))
        peer = min(run[0] for run in runs["Devito, forward"])
        print(f"{threads} thread(s)")
        for name, results in runs.items():
            seconds, peak = min(run[0] for run in results), max(run[2] for run in results)
            ratio = f"{peer / seconds:.2f} x Devito's speed"
            if name.startswith("migrate"):
                ratio = f"{seconds / peer:.2f} x Devito's time"
            print(f"  {name:26} {seconds:6.2f} s  {peak:5.0f} MB  {ratio}")

    small, large = (apart(simulate, 1, dt, 1, False, tiles) for tiles in ((1, 1), (5, 2)))
    print(
        f"Ten times the nodes, none skipped: {large[0] / small[0]:.1f} x the time, "
        f"{large[2] / small[2]:.1f} x the memory"
    )


if __name__ == "__main__":
    main()
