"""Draws method.png: `python docs/images/method.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import motiflet_transforms as mt

LENGTH, BLUE, ORANGE, GREY = 80, "#0b6bcb", "#d9730d", "#8a8f98"

random = np.random.default_rng(1)
x = np.cumsum(random.normal(0, 0.25, 2000))
for start, speed in zip(range(90, 1900, 270), (1, 0.8, 1, 1.2, 1, 0.9, 1.15), strict=True):
    phase = np.linspace(0, 1, round(LENGTH / speed))
    x[start : start + len(phase)] += 4 * np.sin(5 * np.pi * phase**2) * np.sin(np.pi * phase)
seed = mt.extent_function(x, LENGTH, k_max=3)[3]
motif = mt.find_motifs(x, LENGTH)[0]
matches = np.sort(mt.find_occurrences(x, motif, min_similarity=0.0).distances)[:16]
misfits, radius = matches**2 / (2 * LENGTH), motif.radius**2 / (2 * LENGTH)

figure, axes = plt.subplot_mosaic("aa;bc", figsize=(9, 4.8), layout="constrained")
axes["a"].plot(x, color=GREY, linewidth=0.7)
for start in seed.positions:
    axes["a"].axvspan(start, start + LENGTH, color=ORANGE, alpha=0.2, linewidth=0)
for start, stop in motif.spans:
    axes["a"].plot(range(start, stop), x[start:stop], color=BLUE, linewidth=1)
    member = x[start:stop] - x[start:stop].mean()
    axes["b"].plot(np.linspace(0, LENGTH - 1, len(member)), member, color=BLUE, alpha=0.3)
axes["b"].plot(motif.shape - np.mean(motif.shape), color="black")
colours = [BLUE if misfit <= radius else GREY for misfit in misfits]
axes["c"].scatter(range(1, len(misfits) + 1), misfits, c=colours)
axes["c"].axhline(radius, color=BLUE, linestyle=":")
axes["c"].annotate("radius", (1, radius), (0, 4), textcoords="offset points", color=BLUE)
for name, title, label in (
    ("a", "A 3-motiflet (shaded), and the occurrences of the motif (blue)", "position"),
    ("b", "The occurrences at one speed, and their template", "sample"),
    ("c", "The misfits of its matches: the elbow ends the set", "rank"),
):
    axes[name].set_title(title, loc="left", fontsize=11)
    axes[name].set_xlabel(label)
    axes[name].spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
