"""A GPU beside this machine's CPU: propagation, separation and a whole shot.

The model has the size of the Marmousi-II one, 1301 x 450, with layers that dip. The results must
agree. Without a GPU there is nothing to time, and that is no failure.
"""

import sys
import time
from dataclasses import astuple
from pathlib import Path

import numpy as np

from tamsa import InputError, seismic
from tamsa.seismic.devices import choose_backend

SPACING = 6.25


def layers(shape, tilt=0):
    x, z = np.meshgrid(*(np.linspace(0, 1, nodes) for nodes in shape), indexing="ij")
    depth = np.floor(12 * (z + 0.1 * np.sin(7 * x) + 0.1)) / 14
    vp = 2400 + 2000 * depth
    return seismic.ElasticModel(
        vp, vp / 1.8, 2000 + 500 * depth, spacing=SPACING,
        epsilon=0.2 + 0.12 * depth, delta=0.15 + 0.06 * depth, tilt=tilt,
    )  # fmt: skip


def shot_over(model):
    receivers = [(x, 25) for x in model.x[::2]]
    return seismic.Shot((model.x.mean(), 25), receivers, seismic.Ricker(15))


def modelling(model, duration):
    def prepare(backend, device):
        options = {"duration": duration, "sample_interval": 0.004, "device": device}
        return lambda: [seismic.simulate(model, shot_over(model), **options).vz]

    return prepare


def separation(model, method, calls):
    """With the fields already on the device, as in a time loop."""
    field = np.random.default_rng(0).standard_normal((2, *model.shape), np.float32)

    def prepare(backend, device):
        separator = seismic.Separator(model, method=method, device=device)
        w, out = backend.upload(field), backend.zeros(*field.shape)

        def work():
            for _ in range(calls):
                separator.apply(w, out)
            return backend.download(out)

        return work

    return prepare


def migration(model, duration):
    record = seismic.simulate(model, shot_over(model), duration=duration, sample_interval=0.004)
    smooth = seismic.smooth(model, 50)
    return lambda _, device: lambda: astuple(seismic.migrate(smooth, [record], device=device))


def compare(name, prepare, repeats):
    """Print one row, and say whether the results agree. The best run leaves out compilation."""
    seconds, results = {}, {}
    for device in ("cpu", "cuda"):
        work, times = prepare(choose_backend(device, None), device), []
        for _ in range(repeats):
            start = time.perf_counter()
            results[device] = work()
            times.append(time.perf_counter() - start)
        seconds[device] = min(times)
    pairs = zip(results["cuda"], results["cpu"], strict=True)
    error = np.max([np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs])
    cpu, gpu = seconds.values()
    print(f"{name:32}{cpu:9.3f}{gpu:9.3f}{cpu / gpu:8.1f}{error:12.1e}")
    # Rounding in float32 adds up over thousands of steps.
    return error < 1e-3


def main(shape=(1301, 450), duration=3.0, calls=100, repeats=3):
    try:
        gpu = choose_backend("cuda", None)
    except InputError as error:
        print(f"No GPU to time: {error}")
        return 0
    model, large = layers(shape), layers((5 * shape[0], 2 * shape[1]))
    print(f"{gpu.name} beside {choose_backend('cpu', None).name}; best of {repeats}")
    print(f"{'':32}{'CPU, s':>9}{'GPU, s':>9}{'ratio':>8}{'difference':>12}")
    rows = {
        "Modelling, VTI": modelling(model, duration),
        "Modelling, tilted": modelling(layers(shape, 30), duration),
        "Modelling, ten times the nodes": modelling(large, duration),
        f"{calls} low-rank separations": separation(model, "lowrank", calls),
        f"{calls} separations by filters": separation(model, "filters", calls),
        "Migration of one shot": migration(model, duration),
    }
    agreed = [compare(name, prepare, repeats) for name, prepare in rows.items()]
    return int(not all(agreed))


if __name__ == "__main__":
    # CuPy imports NVIDIA's package `cuda`, which this file would hide.
    sys.path = [folder for folder in sys.path if Path(folder) != Path(__file__).resolve().parent]
    sys.exit(main())
