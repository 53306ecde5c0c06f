"""A wavefield in two VTI layers, before and after its separation into qP and qS.

python snapshots.py [FIGURE.png]
"""

import sys
import time

import numpy as np
from matplotlib.figure import Figure

from tamsa import seismic
from tamsa.seismic import plots

NODES, SPACING = 900, 6.25
INTERFACE = 3400.0

lower = np.tile(SPACING * np.arange(NODES) > INTERFACE, (NODES, 1))
model = seismic.ElasticModel(
    vp=np.where(lower, 3600, 3000),
    vs=np.where(lower, 2000, 1500),
    rho=np.where(lower, 2400, 2000),
    epsilon=np.where(lower, 0.15, 0.25),
    delta=np.where(lower, 0.08, -0.1),
    spacing=SPACING,
)
centre = (SPACING * NODES / 2, SPACING * NODES / 2)
vx, vz = seismic.snapshot(model, seismic.Shot(centre, centre, seismic.Ricker(15)), 0.6)

columns = [{"vx": vx, "vz": vz}]
for method, names in (("helmholtz", ("Divergence", "Curl")), ("lowrank", ("qP", "qS"))):
    separator = seismic.Separator(model, method=method)
    start = time.perf_counter()
    modes = separator(vx, vz)
    print(f"{method}: {1e3 * (time.perf_counter() - start):.0f} ms")
    columns.append(dict(zip(names, modes, strict=True)))

figure = Figure((13.5, 9), dpi=110, layout="constrained")
for panels, fields in zip(figure.subplots(2, 3).T, columns, strict=True):
    for axes, (name, field) in zip(panels, fields.items(), strict=True):
        plots.draw_image(axes, model, field, name)
        limit = 0.15 * max(np.abs(each).max() for each in fields.values())
        axes.images[0].set_clim(-limit, limit)
        axes.axhline(INTERFACE, color="tab:orange", linewidth=0.6)
        axes.set(xlim=(700, 4925), ylim=(4925, 700))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "snapshots.png")
