"""What MPI costs a migration: the queue, saving a shot, the final sum, and all of it together.

    python benches/cluster.py [--ranks 2] [--repeats 3]

Each rank has one thread, so give it no more ranks than there are cores.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time

import numpy as np

from tamsa import parallel, seismic
from tamsa.seismic.imaging import STACKS, Settings
from tamsa.seismic.resume import SavedShots, Stack

MARMOUSI = (1301, 450)


def survey(shots):
    """A VTI model, and records of equal cost."""
    vp = np.tile(np.linspace(2000, 3500, 200), (500, 1))
    model = seismic.ElasticModel(vp, vp / 1.8, 2200, spacing=8, epsilon=0.2, delta=0.1)
    receivers = [(x, 16) for x in range(0, 3990, 16)]
    shot = seismic.Shot((2000, 16), receivers, seismic.Ricker(15))
    vx, vz = np.random.default_rng(0).standard_normal((2, len(receivers), 500))
    return model, [seismic.Record(shot, 0.004 * np.arange(500), vx=vx, vz=vz)] * shots


def timed(comm, work):
    comm.Barrier()
    start = time.perf_counter()
    result = work()
    return max(comm.allgather(time.perf_counter() - start)), result


def queue_costs(comm):
    """The waits between tasks while rank 0 computes, and its processor time for each answer."""
    model, records = survey(1)
    waits, ended = [], []

    def busy(index, check):
        waits.extend(time.perf_counter() - end for end in ended[-1:])
        duration = 0.2 + 0.01 * (index % 7)
        seismic.simulate(
            model, records[0].shot, duration=duration, sample_interval=0.004, threads=1
        )
        ended.append(time.perf_counter())

    parallel.farm(busy, 30 * comm.size, comm=comm)
    others = np.concatenate(comm.allgather(waits)[1:])

    def instant(index, check):
        time.sleep(0.2 * (comm.rank == 0))

    start = time.process_time()
    parallel.farm(instant, 500, comm=comm)
    answer = (time.process_time() - start) / 500
    return {"median wait": np.median(others), "longest wait": others.max(), "answer": answer}


def on_ranks(shots, folder):
    from mpi4py.MPI import COMM_WORLD as comm

    if hasattr(os, "sched_setaffinity"):  # or a lone rank would wander between the cores
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[comm.rank % len(cores)]})
    model, records = survey(shots)
    figures = {}
    figures["migrate"], images = timed(
        comm, lambda: seismic.migrate(model, records, threads=1, comm=comm, resume=folder)
    )
    figures["norm"] = np.linalg.norm(images.pp)
    if comm.size > 1:
        stack = Stack(np.ones((STACKS, *MARMOUSI)))
        settings = Settings("lowrank", None, 8, 20, None, seismic.Corrections())
        saved = SavedShots(folder, model, settings)
        figures["sum"] = timed(comm, lambda: parallel.sum_over(comm, stack.sums))[0]
        figures["save"] = timed(comm, lambda: saved.save(stack, 0, records[0]))[0]
        figures |= queue_costs(comm)
    if comm.rank == 0:
        print(json.dumps(figures))


def launch(ranks, shots):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    if (mpiexec := shutil.which("mpiexec", path=path)) is None:
        sys.exit("There is no mpiexec: pip install mpi4py mpich.")
    with tempfile.TemporaryDirectory() as folder:
        command = [
            mpiexec,
            "-n",
            str(ranks),
            sys.executable,
            __file__,
            "--inner",
            str(shots),
            folder,
        ]
        return json.loads(subprocess.check_output(command))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--inner", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inner:
        return on_ranks(int(options.inner[0]), options.inner[1])

    ranks, shots = options.ranks, 4 * options.ranks
    pairs = [(launch(1, shots), launch(ranks, shots)) for _ in range(options.repeats)]
    if any(abs(many["norm"] / one["norm"] - 1) > 1e-6 for one, many in pairs):
        sys.exit("The images depend on the number of ranks.")
    for one, many in pairs:
        print(
            f"{shots} shots: {one['migrate']:.1f} s on one rank, {many['migrate']:.1f} s on {ranks}"
            f": {one['migrate'] / many['migrate'] / ranks:.0%} efficiency"
        )
    typical = {key: np.median([many[key] for _, many in pairs]) for key in pairs[0][1]}
    print(
        f"Wait for the next shot while rank 0 computes: median {1e3 * typical['median wait']:.1f} "
        f"ms, longest {1e3 * typical['longest wait']:.1f} ms\n"
        f"Rank 0's processor time for each answer: {1e3 * typical['answer']:.2f} ms\n"
        f"Stacks of {MARMOUSI[0]} x {MARMOUSI[1]} nodes: {1e3 * typical['save']:.0f} ms to save, "
        f"{1e3 * typical['sum']:.0f} ms for the final sum"
    )
    return None


if __name__ == "__main__":
    main()
