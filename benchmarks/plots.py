"""The pictures of the performance page."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.bench import PROVED
from benchmarks.families import FAMILIES
from benchmarks.targets import fastest_peer, group

OURS, THEIRS = "#0072b2", "#d55e00"


def _canvas():
    figure = Figure(figsize=(6.4, 3.8), dpi=100, layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    return axes


def _dots(axes, points: list[tuple[float, object, dict]], colour: str, label: str) -> None:
    """Filled where the outcome is a proof, and hollow where the solver was stopped."""
    for proved, suffix, fill in (True, "", colour), (False, ", stopped", "white"):
        chosen = [(x, y) for x, y, outcome in points if (outcome["status"] in PROVED) == proved]
        if chosen:
            xs, ys = zip(*chosen, strict=True)
            axes.plot(xs, ys, "o", color=colour, markerfacecolor=fill, label=label + suffix)


def families(cases: dict):
    records = {f: cases[f"family/{f}/1000"] for f in FAMILIES if f"family/{f}/1000" in cases}
    peers = {f: peer for f, record in records.items() if (peer := fastest_peer(record))}
    if not peers:
        return None
    axes = _canvas()
    for family, peer in peers.items():
        axes.plot([records[family]["seconds"], peer["seconds"]], [family] * 2, color="0.7")
    _dots(axes, [(records[f]["seconds"], f, records[f]) for f in peers], OURS, "graverfold")
    _dots(axes, [(p["seconds"], f, p) for f, p in peers.items()], THEIRS, "fastest peer")
    axes.set(xscale="log", xlabel="seconds to a proof at size 1,000")
    axes.invert_yaxis()
    axes.figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return axes.figure


def scaling(cases: dict):
    axes = _canvas()
    for family in FAMILIES:
        points = sorted(
            (int(name.split("/")[1]), record["seconds"])
            for name, record in group(cases, "family").items()
            if name.startswith(f"{family}/") and record["status"] in PROVED
        )
        if len(points) > 1:
            axes.plot(*zip(*points, strict=True), "o-", markersize=4, label=family)
    if not axes.lines:
        return None
    axes.set(xscale="log", yscale="log", xlabel="blocks", ylabel="seconds to a proof")
    axes.figure.legend(loc="outside right center", frameon=False)
    return axes.figure


def files(cases: dict):
    points = [
        (highs["seconds"], record["seconds"], highs if record["status"] in PROVED else record)
        for record in group(cases, "rows", "columns", "mixed").values()
        if (highs := record["peers"].get("highs"))
    ]
    if not points:
        return None
    axes = _canvas()
    _dots(axes, points, OURS, "one file")
    ends = min(point[0] for point in points), max(point[0] for point in points)
    for gain, style, label in (1, "-", "equal time"), (100, ":", "100× faster"):
        axes.plot(ends, [end / gain for end in ends], style, color="0.4", label=label)
    axes.set(xscale="log", yscale="log", xlabel="HiGHS, seconds", ylabel="graverfold, seconds")
    axes.figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return axes.figure


def picture(plot, cases: dict, docs: Path, caption: str) -> str:
    """Saves a plot under `docs` and returns its Markdown, or nothing if it has no data."""
    figure, name = plot(cases), f"images/performance-{plot.__name__}.png"
    if figure is None:
        return ""
    (docs / name).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(docs / name, metadata={"Software": None}, pil_kwargs={"optimize": True})
    return f"![{caption}]({name})"
