"""The choice of a device, alone and under MPI, and what is said when there is none."""

import json
import re
import sys
from pathlib import Path

import pytest

from tamsa import InputError, TamsaWarning
from tamsa.seismic.devices import choose_backend, describe_devices

ROOT = Path(__file__).resolve().parents[2]


def broken_library(_):
    raise RuntimeError("See below.\n\nA page of advice.") from OSError("libnvrtc.so.13: not found")


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"cupy": None}, r"CuPy is not installed \(pip install 'tamsa\[cuda13\]'"),
        ({"driver": 0}, "there is no NVIDIA driver"),
        ({"driver": 12040}, "driver is for CUDA 12.4, which is too old.*cuda12"),
        ({"count": 0}, "no GPU is visible"),
        ({"edit": broken_library}, r"GPU 0 cannot be used \(libnvrtc.so.13: not found\)"),
    ],
    ids=["no CuPy", "no driver", "old driver", "no device", "no NVRTC"],
)
def test_without_a_gpu_one_line_says_why(machine, monkeypatch, fault, reason):
    vars(machine).update(fault)
    if "cupy" in fault:
        monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(InputError, match=rf"^device is 'cuda', but .*{reason}.*'auto'\.\Z"):
        choose_backend("cuda", None)
    with pytest.warns(TamsaWarning, match=rf"^device 'auto' chose the CPU, as .*{reason}.*\Z"):
        assert choose_backend("auto", 3).name == "the CPU, 3 threads"
    assert re.search(reason, describe_devices())


def test_the_cpu_leaves_the_gpu_alone(machine):
    assert choose_backend("cpu", 1).name == "the CPU, 1 thread"
    assert not machine.contexts


def test_a_lone_process_takes_the_current_device_and_keeps_to_cupys_limit(machine):
    machine.count, machine.limit = 2, 3 * 10**9
    assert describe_devices() == "the CPU; GPU 0: Emulator, 8.0 GB; GPU 1: Emulator, 8.0 GB"
    with sys.modules["cupy"].cuda.Device(1):
        backend = choose_backend("auto", None)
    assert (backend.name, backend.memory) == ("GPU 1 (Emulator)", 3 * 10**9)
    assert "memory limit allows 3000 MB" in backend.memory_note
    assert backend.zeros(3).device.id == 1


RANKS = """
    import json, sys, warnings
    import numpy as np
    from mpi4py import MPI
    from tamsa import TamsaError, seismic
    from tamsa.seismic.devices import choose_backend
    from tests.cuda import standin

    comm, found = MPI.COMM_WORLD, {}

    def attempt(name, work, **pretend):
        machine = standin.install(sys.argv[1])
        vars(machine).update(pretend)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = work()
            except TamsaError as error:
                result = str(error)
        found[name] = comm.gather(
            dict(
                result=result,
                warnings=[str(one.message) for one in caught],
                contexts=sorted(machine.contexts),
                launches=machine.launches.total(),
            )
        )

    def choice(device, threads=1):
        backend = choose_backend(device, threads, comm)
        return backend.name, backend.memory

    attempt("two", lambda: choice("cuda"), count=2)
    attempt("bound", lambda: choice("cuda"), address=lambda _: str(comm.rank // 2))
    attempt("missing", lambda: choice("cuda"), count=int(comm.rank != 1))
    attempt("mixed", lambda: choice("auto"), count=int(comm.rank != 1))
    attempt("misspelt", lambda: choice("gpu" if comm.rank == 2 else "cuda"))
    attempt("threads", lambda: choice("cpu", comm.rank))

    model = seismic.ElasticModel(np.full((21, 15), 2400), 1300, 2000, spacing=10, epsilon=0.1)
    spread = [(x, 120) for x in range(0, 201, 20)]
    shots = [seismic.Shot((x, 20), spread, seismic.Ricker(14)) for x in (30, 80, 130, 180)]
    records = [seismic.simulate(model, s, duration=0.2, sample_interval=0.004) for s in shots]

    def difference(comm):
        options = dict(absorbing=5, corrections=seismic.Corrections(mute=False), threads=1)
        ours = seismic.migrate(model, records, device="cuda", comm=comm, **options).pp
        theirs = seismic.migrate(model, records, **options).pp
        return np.abs(ours - theirs).max() / np.abs(theirs).max()

    attempt("crowded", lambda: difference(comm), memory=3 * 10**6)
    attempt("spread", lambda: difference(comm), memory=3 * 10**6, count=3)
    if comm.rank == 0:
        print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def ranks(mpiexec, libraries):
    """For each situation and each thing noted, what three ranks found."""
    found = json.loads(mpiexec(3, RANKS, libraries, cwd=ROOT).stdout)
    return {
        name: {key: [rank[key] for rank in three] for key in three[0]}
        for name, three in found.items()
    }


def test_ranks_take_devices_in_turn_and_split_their_memory(ranks):
    shared, alone = ["GPU 0 (Emulator)", 4 * 10**9], ["GPU 1 (Emulator)", 8 * 10**9]
    assert ranks["two"]["result"] == [shared, alone, shared]
    assert ranks["two"]["contexts"] == [[0], [1], [0]]


def test_ranks_that_each_see_their_own_device_as_number_0_do_not_split_it(ranks):
    assert [memory for _, memory in ranks["bound"]["result"]] == [4e9, 4e9, 8e9]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing", "no GPU is visible"),
        ("misspelt", "device is 'gpu'"),
        ("threads", "threads is 0"),
    ],
)
def test_an_error_on_one_rank_is_raised_on_all(ranks, name, cause):
    assert [cause in error for error in ranks[name]["result"]] == [True] * 3


def test_auto_says_once_which_ranks_went_without(ranks):
    assert [name[:7] for name, _ in ranks["mixed"]["result"]] == ["GPU 0 (", "the CPU", "GPU 0 ("]
    (warning,), *others = ranks["mixed"]["warnings"]
    assert warning.startswith("device 'auto' chose the CPU on 1 of 3 ranks, as no GPU is visible")
    assert others == [[], []]


def test_ranks_that_would_fit_alone_but_not_together_are_refused_before_any_work(ranks):
    for error in ranks["crowded"]["result"]:
        assert "Each rank needs at least 2 MB, but 3 MB is free on GPU 0 (Emulator)" in error
        assert "for the 3 ranks that share it, or 1 MB each" in error
    assert ranks["crowded"]["launches"] == [0, 0, 0]
    assert max(ranks["spread"]["result"]) < 1e-4
