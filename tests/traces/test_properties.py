"""Round trips of arbitrary traces, and the reader's behaviour on damaged ones."""

import gzip
import io
import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tamsa import TamsaError, TamsaWarning, traces

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=12)
ORDERS = st.sampled_from(["big", "little"])
QUICK = settings(deadline=None, derandomize=True, database=None)


def stored(gather, **options):
    out = io.BytesIO()
    traces.write(out, gather, **options)
    return out.getvalue()


@QUICK
@given(arrays(np.uint32, SHAPES), st.integers(0, 2**32), st.sampled_from(["su", "segy"]), ORDERS)
def test_any_bits_survive(as_pipe, words, seed, format, byteorder):
    headers = np.frombuffer(np.random.default_rng(seed).bytes(240 * len(words)), traces.HEADER)
    g = traces.Gather(words.view(np.float32), headers=headers)
    raw = stored(g, format=format, byteorder=byteorder)
    for source in (io.BytesIO, as_pipe):
        back = traces.read(source(raw))
        assert back.samples.tobytes() == words.tobytes()
        assert back.headers.tobytes() == g.headers.tobytes()
        assert stored(back) == raw


@QUICK
@given(arrays(np.float32, SHAPES, elements={"allow_nan": False, "allow_infinity": False}), ORDERS)
def test_ibm_keeps_21_bits_and_is_then_stable(samples, byteorder):
    raw = stored(traces.Gather(samples), format="segy", sample_format="ibm32", byteorder=byteorder)
    back = traces.read(io.BytesIO(raw))
    error = np.abs(back.samples.astype(np.float64) - samples)
    assert (error <= np.abs(samples.astype(np.float64)) * 2**-21).all()
    assert stored(back) == raw


@QUICK
@given(
    st.lists(st.integers(1, 300), min_size=1, max_size=12), st.sampled_from(["su", "segy"]), ORDERS
)
def test_any_lengths_survive(as_pipe, lengths, format, byteorder):
    parts = [traces.Gather(np.arange(ns), dt=0.001) for ns in lengths]
    raw = stored(traces.Gather.concatenate(parts), format=format, byteorder=byteorder)
    for source in (io.BytesIO, as_pipe):
        assert traces.read(source(raw)).lengths.tolist() == lengths


def test_mutated_files_give_traces_or_an_error_of_ours(as_pipe, segy_bytes):
    random = np.random.default_rng(5)
    rows = random.standard_normal((4, 30)).astype(np.float32)
    modern = [(3501, "B", 2), (3505, "h", -1), (3507, "I", 1), (3529, "i", 1)]
    seeds = [
        stored(traces.Gather(rows, dt=0.002)),
        segy_bytes(rows, code=1),
        segy_bytes([rows[0], rows[1, :9], rows[2]], order="<"),
        segy_bytes(
            rows,
            binary=modern,
            between=b"((SEG: EndText))".ljust(3200),
            extension=lambda *_: bytes(240),
        )
        + b" " * 3200,
    ]
    # Most of the bytes that steer a reader are in these few places.
    steering = np.r_[
        114:118,
        474:478,
        3216:3226,
        3268:3280,
        3296:3300,
        3500:3532,
        3714:3718,
        6914:6918,
        7176:7198,
    ]
    outcomes = {"read": 0, "refused": 0}
    for attempt in range(2000):
        raw = bytearray(seeds[attempt % 4])
        for _ in range(random.integers(1, 5)):
            place = random.choice(steering) if random.random() < 0.8 else random.integers(len(raw))
            raw[place % len(raw)] = random.choice([0, 1, 2, 127, 255, random.integers(256)])
        if random.random() < 0.2:
            del raw[random.integers(len(raw)) :]
        source = as_pipe(gzip.compress(raw, 1)) if attempt % 3 == 0 else io.BytesIO(raw)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TamsaWarning)
            try:
                g = traces.read(source, salvage=attempt % 5 == 0)
            except TamsaError as error:
                assert "report it" not in str(error), attempt  # noqa: PT017 - that is a panic
                outcomes["refused"] += 1
            else:
                assert g.lengths.sum() <= len(raw), attempt
                assert len(stored(g)) <= len(raw), attempt
                outcomes["read"] += 1
    assert min(outcomes.values()) > 200
