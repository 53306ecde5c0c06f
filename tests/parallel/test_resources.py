import pytest

from tamsa import InputError, parallel
from tamsa.parallel import cgroup, resources


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Sixteen cores, and control groups made from the files that the test gives."""
    monkeypatch.delenv("TAMSA_THREADS", raising=False)
    monkeypatch.setattr(resources, "_cores", lambda: set(range(16)))
    monkeypatch.setattr(cgroup, "_MOUNT", tmp_path)
    monkeypatch.setattr(cgroup, "_MEMBERSHIP", tmp_path / "membership")

    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return lay_out


def test_threads_come_from_the_argument_then_the_environment_then_the_cores(machine, monkeypatch):
    assert parallel.thread_count() == 16
    monkeypatch.setenv("TAMSA_THREADS", "5")
    assert parallel.thread_count() == 5
    assert parallel.thread_count(3) == 3


@pytest.mark.parametrize("text", ["0", "many", "-2", "1.5"])
def test_a_bad_thread_count_is_named(monkeypatch, text):
    monkeypatch.setenv("TAMSA_THREADS", text)
    with pytest.raises(InputError, match="TAMSA_THREADS"):
        parallel.thread_count()


def test_limits_of_an_enclosing_version_2_group_apply(machine):
    machine(
        {
            "membership": "0::/job/step\n",
            "job/step/cpu.max": "max 100000\n",
            "job/step/memory.max": "max\n",
            "job/step/memory.current": "1\n",
            "job/cpu.max": "400000 100000\n",
            "job/memory.max": "9000000\n",
            "job/memory.current": "5000000\n",
            "job/memory.stat": "anon 2000000\nactive_file 1000000\ninactive_file 2000000\n",
        }
    )
    assert parallel.thread_count() == 4
    assert parallel.available_memory() == 7_000_000
    parallel.require_memory(6e6, "This")
    with pytest.raises(InputError, match=r"The image needs about 2\.5 GB .* only 7 MB"):
        parallel.require_memory(2.5e9, "The image")


def test_limits_of_a_version_1_container_apply(machine):
    machine(
        {
            "membership": "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n",
            "cpu,cpuacct/cpu.cfs_quota_us": "50000\n",
            "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            "memory/memory.limit_in_bytes": "8000000\n",
            "memory/memory.usage_in_bytes": "3000000\n",
        }
    )
    assert parallel.thread_count() == 1
    assert parallel.available_memory() == 5_000_000


def test_ranks_share_only_what_they_have_in_common(mpiexec):
    mpiexec(
        3,
        """
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import parallel
        from tamsa.parallel import cgroup, resources

        cgroup.cpu_limits = dict
        resources._cores = lambda: set(range(12))
        assert parallel.thread_count(comm=comm) == 4
        assert parallel.thread_count() == 12
        resources._cores = lambda: set(range(6) if comm.rank == 0 else range(6, 12))
        assert comm.allgather(parallel.thread_count(comm=comm)) == [6, 3, 3]
        cgroup.memory_limits = lambda: {"job": 9e6}
        assert parallel.available_memory(comm) == 3e6
        """,
        env={"TAMSA_THREADS": ""},
    )
