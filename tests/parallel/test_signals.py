"""Ctrl-C ends the queue on all ranks, wherever it finds each of them."""

import pytest

SCRIPT = """
    import os, signal, sys, threading, time
    from mpi4py import MPI
    from tamsa import parallel

    comm, victim, finished = MPI.COMM_WORLD, int(sys.argv[1]), []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    watchdog = threading.Timer(20, os._exit, [3])
    watchdog.daemon = True
    watchdog.start()

    def work(index, check):
        if not finished:
            comm.Barrier()  # so that each rank has a task
        if comm.rank == victim and not finished:
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
            finished.append(index)
            return
        while True:
            check()
            time.sleep(0.01)

    def progress(done, total):
        if victim and done and comm.rank == 0:
            time.sleep(0.6)  # keeps rank 1 waiting for its next task

    try:
        parallel.farm(work, 2 + victim, comm=comm, progress=progress)
    except KeyboardInterrupt:
        restored = comm.gather(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
        if comm.rank == 0:
            print(restored)
"""


@pytest.mark.parametrize("victim", [0, 1], ids=["rank 0 out of tasks", "rank 1 asking for one"])
def test_an_interrupt_between_tasks_ends_all_ranks(mpiexec, victim):
    assert mpiexec(2, SCRIPT, str(victim)).stdout.strip() == "[True, True]"
