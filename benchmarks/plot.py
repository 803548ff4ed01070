"""Draw docs/images/rank-speed.png from the first rank table of docs/performance.md."""

from pathlib import Path

import matplotlib.pyplot as plt

from rank_real import GRAPHS

DOCS = Path(__file__).resolve().parents[1] / "docs"
# Told apart by shape too, for colour-blind readers.
SERIES = [("tiercut", "#0072B2", "o"), ("OR-Tools", "#D55E00", "s"), ("LEMON", "#777777", "^")]


def seconds_of(graph: str) -> list[float]:
    lines = (DOCS / "performance.md").read_text(encoding="utf-8").splitlines()
    row = next(line for line in lines if line.startswith(f"| {graph} |"))
    return [float(cell) for cell in row.split("|")[4:7]]


if __name__ == "__main__":
    times = [seconds_of(graph) for graph in GRAPHS]
    figure, axes = plt.subplots(figsize=(7.5, 3.2), layout="constrained")
    for place, (ours, *peers) in enumerate(times):
        axes.plot([ours, min(peers)], [place, place], color="#cccccc", zorder=1)
        middle = (ours * min(peers)) ** 0.5
        axes.text(middle, place - 0.12, f"{min(peers) / ours:.0f}×", ha="center")
    for column, (name, colour, marker) in enumerate(SERIES):
        axes.scatter([row[column] for row in times], GRAPHS, c=colour, marker=marker, label=name)
    axes.set(xscale="log", xlabel="Seconds to the optimal agony (log scale)", ylim=(5.5, -0.7))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(DOCS / "images" / "rank-speed.png", dpi=110)
