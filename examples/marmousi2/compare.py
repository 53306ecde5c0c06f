"""The images of two migrations side by side: python compare.py images images-helmholtz

Prints how much each image differs, and draws the two PP images where they differ most.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.patches import Rectangle
from scipy.ndimage import uniform_filter

from tamsa import seismic
from tamsa.seismic import plots

WINDOW = (360, 125)  # nodes

first, second = map(Path, sys.argv[1:3])
model = seismic.read_model(*(f"model/{name}.su" for name in ("vp", "vs", "rho")))
for name in ("ss", "sp", "ps", "pp"):
    ours, theirs = (np.load(folder / f"{name}.npy").astype(float) for folder in (first, second))
    print(f"{name.upper()} differs by {np.linalg.norm(theirs - ours) / np.linalg.norm(ours):.1%}")

difference = theirs - ours
energy = uniform_filter(difference**2, WINDOW, mode="constant")
centre = np.array(np.unravel_index(energy.argmax(), energy.shape))
i, j = np.clip(centre - np.array(WINDOW) // 2, 0, np.subtract(model.shape, WINDOW))
box = np.s_[i : i + WINDOW[0], j : j + WINDOW[1]]
x, z = model.x[box[0]], model.z[box[1]]
print(
    f"In the box, PP differs by {np.linalg.norm(difference[box]) / np.linalg.norm(ours[box]):.1%}"
)

figure, panels = plots.sections(model, 6)
pictures = {
    f"PP of {first.name}": ours,
    f"PP of {second.name}": theirs,
    "Their difference × 5": 5 * difference,
}
for (title, image), whole, detail in zip(pictures.items(), panels[::2], panels[1::2], strict=True):
    for axes, label in ((whole, title), (detail, "The box")):
        plots.draw_image(axes, model, image, label)
        axes.images[0].set_clim(panels[0].images[0].get_clim())
    whole.add_patch(Rectangle((x[0], z[0]), np.ptp(x), np.ptp(z), fill=False, color="tab:orange"))
    detail.set(xlim=(x[0], x[-1]), ylim=(z[-1], z[0]))
figure.savefig("comparison.png")
