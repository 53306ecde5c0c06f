import pickle
import resource
import shutil
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

import tamsa
from tamsa import seismic

MODEL = seismic.ElasticModel(np.full((30, 16), 2500), 1400, 2100, spacing=10)
COUNT = 6


def noise(index):
    """Records of uneven length, so that shots differ in cost and each one's share shows."""
    shot = seismic.Shot((40 * index, 10), [(x, 10) for x in range(0, 290, 40)], seismic.Ricker(15))
    samples = 120 * (1 + index % 3)
    vz = (np.arange(8 * samples).reshape(8, -1) * (index + 7) % 23 - 11).astype(float)
    return seismic.Record(shot, np.arange(samples) / 256, vz=vz)


RECORDS = [noise(index) for index in range(COUNT)]


@pytest.fixture(scope="module")
def expected():
    return seismic.migrate(MODEL, RECORDS)


def assert_same(images, expected):
    for ours, theirs in zip(astuple(images), astuple(expected), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9 * np.abs(theirs).max())


def interrupt(folder, after):
    def progress(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        seismic.migrate(MODEL, RECORDS, resume=folder, progress=progress)


def finish(folder, model=MODEL, records=RECORDS, **options):
    """The images, and the number of shots that did not have to be migrated."""
    told = []
    images = seismic.migrate(
        model, records, resume=folder, progress=lambda done, _: told.append(done), **options
    )
    return images, told[0]


def test_interrupted_runs_go_on_where_they_stopped(tmp_path, expected):
    interrupt(tmp_path, 2)
    interrupt(tmp_path, 5)
    for saved in (5, 6):
        images, skipped = finish(tmp_path, memory=1e9, threads=1)
        assert skipped == saved
        assert_same(images, expected)
    assert len(list(tmp_path.iterdir())) == 1


def test_death_between_writing_a_part_and_deleting_the_last_counts_no_shot_twice(
    tmp_path, expected
):
    interrupt(tmp_path / "a", 2)
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    interrupt(tmp_path / "b", 3)
    shutil.copytree(tmp_path / "a", tmp_path / "b", dirs_exist_ok=True)
    (tmp_path / "b" / ".0123.part-4567.npz").write_bytes(b"half")
    images, skipped = finish(tmp_path / "b")
    assert skipped == 3
    assert_same(images, expected)
    assert len(list((tmp_path / "b").iterdir())) == 1


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"model": seismic.ElasticModel(MODEL.vp, 1401, 2100, spacing=10)}, "model"),
        ({"records": [RECORDS[0], noise(7), *RECORDS[2:]]}, "records"),
        ({"records": RECORDS[:1]}, "records"),
        ({"separation": "helmholtz"}, "separation"),
        ({"corrections": seismic.Corrections(mute=False)}, "mute"),
        ({"aperture": 50}, "aperture"),
    ],
)
def test_changes_are_noticed_and_the_earlier_shots_kept(tmp_path, change, named):
    interrupt(tmp_path, 2)
    (earlier,) = tmp_path.iterdir()
    with pytest.warns(tamsa.TamsaWarning, match=f"changed since: {named}"):
        images, skipped = finish(tmp_path, **change)
    assert skipped == 0
    assert_same(images, seismic.migrate(**{"model": MODEL, "records": RECORDS} | change))
    assert earlier.exists()


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-99], lambda b: b[:9000] + b"x" + b[9001:], lambda b: b""]
)
def test_damaged_part_is_migrated_again(tmp_path, expected, damage):
    interrupt(tmp_path, 2)
    (part,) = tmp_path.iterdir()
    part.write_bytes(damage(part.read_bytes()))
    with pytest.warns(tamsa.TamsaWarning, match="damaged"):
        assert_same(finish(tmp_path)[0], expected)


def test_a_disk_that_takes_no_more_spoils_nothing(tmp_path, expected):
    interrupt(tmp_path, 2)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(tamsa.TamsaError, match=r"could not be saved .* File too large"):
            finish(tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    images, skipped = finish(tmp_path)
    assert skipped == 2
    assert_same(images, expected)


def test_part_of_format_1_is_taken_up(tmp_path, expected):
    # The file must stay as it is: it stands for those that users have.
    shutil.copy(Path(__file__).with_name("part-format-1.npz"), tmp_path)
    images, skipped = finish(tmp_path)
    assert skipped == 1
    assert np.linalg.norm(images.pp - expected.pp) < 0.01 * np.linalg.norm(expected.pp)


ON_RANKS = """
    import os, pathlib, pickle, sys
    from mpi4py.MPI import COMM_WORLD as comm
    from tamsa import seismic

    model, records = pickle.loads(pathlib.Path("in").read_bytes())

    class Fatal(list):
        def __getitem__(self, index):
            if index == int(sys.argv[1]):
                os.kill(os.getpid(), 9)
            return super().__getitem__(index)

    told = []
    progress = lambda done, _: told.append(done)
    images = seismic.migrate(model, Fatal(records), resume="saved", comm=comm, progress=progress)
    pathlib.Path(f"out{comm.rank}").write_bytes(pickle.dumps((images, told[0])))
"""


@pytest.mark.parametrize(("before", "after"), [(3, 2), (2, 5), (2, 1)])
def test_lost_rank_is_made_good_on_any_number_of_ranks(mpiexec, tmp_path, expected, before, after):
    (tmp_path / "in").write_bytes(pickle.dumps((MODEL, RECORDS)))
    assert mpiexec(before, ON_RANKS, 5, cwd=tmp_path, check=False).returncode != 0
    mpiexec(after, ON_RANKS, -1, cwd=tmp_path)
    results = [pickle.loads((tmp_path / f"out{rank}").read_bytes()) for rank in range(after)]
    assert COUNT - before <= results[0][1] < COUNT
    for images, _ in results:
        assert_same(images, expected)


def test_more_ranks_than_shots(mpiexec, tmp_path):
    (tmp_path / "in").write_bytes(pickle.dumps((MODEL, RECORDS[:2])))
    mpiexec(3, ON_RANKS, -1, cwd=tmp_path)
    images, _ = pickle.loads((tmp_path / "out2").read_bytes())
    assert_same(images, seismic.migrate(MODEL, RECORDS[:2]))
