import subprocess
import sys

import pytest

from tamsa import parallel


def test_alone_tasks_run_in_order_with_progress():
    done, told = [], []
    parallel.farm(lambda index, _: done.append(index), 3, progress=lambda *step: told.append(step))
    assert done == [0, 1, 2]
    assert told == [(0, 3), (1, 3), (2, 3), (3, 3)]


def test_alone_nothing_imports_mpi():
    code = """
import sys, numpy
from tamsa import parallel
with parallel.collectively(None):
    parallel.farm(print, parallel.thread_count())
parallel.sum_over(None, numpy.ones(2)), parallel.available_memory()
assert "mpi4py" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("ranks", [1, 2, 3, 5])
def test_each_task_runs_once(mpiexec, ranks):
    mpiexec(
        ranks,
        """
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import parallel

        for count in (0, 1, 3, 200):
            mine, told = [], []
            work, progress = lambda index, _: mine.append(index), lambda *step: told.append(step)
            parallel.farm(work, count, comm=comm, progress=progress)
            assert sorted(sum(comm.allgather(mine), [])) == list(range(count))
            assert told[-1] == (count, count)
            if comm.rank == 0:
                assert told == [(done, count) for done in range(count + 1)]
        """,
    )


def test_other_ranks_are_served_while_rank_0_computes(mpiexec, tmp_path):
    # Rank 0's first task ends only when the others have done all the rest.
    mpiexec(
        3,
        """
        import pathlib, sys, time
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import parallel

        folder, mine = pathlib.Path(sys.argv[1]), []

        def work(index, check):
            mine.append(index)
            while comm.rank == 0 and len(list(folder.iterdir())) < 19:
                time.sleep(0.01)
            (folder / str(index)).touch()

        parallel.farm(work, 20, comm=comm)
        assert comm.rank != 0 or mine == [0]
        """,
        tmp_path,
        timeout=60,
    )
    assert len(list(tmp_path.iterdir())) == 20


def test_waiting_ranks_sleep(mpiexec):
    mpiexec(
        2,
        """
        import time
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import parallel

        for slow in (0, 1):
            comm.Barrier()
            cpu, wall = time.process_time(), time.monotonic()
            parallel.farm(lambda *_: time.sleep(0.8 if comm.rank == slow else 0.2), 2, comm=comm)
            assert time.process_time() - cpu < 0.25 * (time.monotonic() - wall)
        """,
    )


def test_an_error_on_any_rank_is_raised_on_all_and_stops_the_queue(mpiexec):
    mpiexec(
        3,
        """
        import time
        import pytest
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import InputError, TamsaError, parallel

        class Awkward(Exception):
            def __init__(self, first, second):
                super().__init__(first + second)

        for culprit, error, seen in [
            (0, InputError("bad shot"), InputError),
            (2, InputError("bad shot"), InputError),
            (1, KeyboardInterrupt("bad shot"), KeyboardInterrupt),
            (1, Awkward("bad ", "shot"), (Awkward, TamsaError)),
        ]:
            def work(index, check):
                if comm.rank == culprit:
                    raise error
                time.sleep(0.01)

            with pytest.raises(seen, match="bad shot"):
                parallel.farm(work, 10**9, comm=comm)

        def impatient(done, total):
            if comm.rank == 0 and done > 4:
                raise InputError("enough")

        with pytest.raises(InputError, match="enough"):
            parallel.farm(lambda *_: None, 10**9, comm=comm, progress=impatient)
        """,
        timeout=60,
    )


@pytest.mark.parametrize("threading", ["multiple", "single"])
def test_an_error_ends_the_tasks_that_other_ranks_are_in(mpiexec, threading):
    mpiexec(
        3,
        """
        import time
        import pytest
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import InputError, parallel

        def endless(index, check):
            for turn in range(10**9):
                time.sleep(0.01)
                check()
                if comm.rank == culprit and turn == 20:
                    raise InputError("bad shot")

        for culprit in range(3):
            with pytest.raises(InputError, match="bad shot"):
                parallel.farm(endless, 9, comm=comm)
        """,
        timeout=60,
        env={"MPI4PY_RC_THREAD_LEVEL": threading},
    )


def test_finished_tasks_are_left_out_and_counted(mpiexec):
    mpiexec(
        2,
        """
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import parallel

        mine, told = [], []
        work, progress = lambda index, _: mine.append(index), lambda done, _: told.append(done)
        parallel.farm(work, 5, done={0, 3}, comm=comm, progress=progress)
        assert sorted(sum(comm.allgather(mine), [])) == [1, 2, 4]
        assert comm.rank != 0 or told == [2, 3, 4, 5]
        """,
    )


def test_mpi_without_threads_still_works_and_says_so(mpiexec):
    result = mpiexec(
        2,
        """
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import parallel

        mine = []
        parallel.farm(lambda index, _: mine.append(index), 9, comm=comm)
        assert sorted(sum(comm.allgather(mine), [])) == list(range(9))
        """,
        env={"MPI4PY_RC_THREAD_LEVEL": "single"},
    )
    assert "without thread support" in result.stderr


def test_sum_is_in_place_and_the_same_on_every_rank(mpiexec):
    mpiexec(
        3,
        """
        import numpy as np
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import parallel

        parts = np.random.default_rng(0).normal(size=(3, 40, 30)).astype(np.float32)
        for order in "CF":
            mine = parts[comm.rank].copy(order)
            parallel.sum_over(comm, mine)
            np.testing.assert_allclose(mine, parts.sum(0), atol=1e-6)
            assert len(set(comm.allgather(mine.tobytes()))) == 1
        """,
    )
