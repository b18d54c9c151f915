"""The pictures of a comparison, from plain arrays. Figures are made without pyplot's global state."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from certopt.engines.base import Floats, Intervals
from certopt.runtime.errors import CertoptError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A variable may be named "$x$" or "a_b", and is shown as it is.
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
# Okabe and Ito's palette, which readers with any kind of colour vision can tell apart.
_COLOURS = {
    "lipschitz-diameter": "#CC79A7",
    "lipschitz": "#D55E00",
    "piyavskii": "#E69F00",
    "natural": "#56B4E9",
    "mean-value": "#0072B2",
    "taylor": "#009E73",
    "auto": "#000000",
}
_OTHER_COLOUR = "#777777"
_DASHES = {"": "-", "domain": "--", "assumed": ":"}
_PLACES = {"anywhere": "Boxes anywhere", "optimum": "Boxes that hold the optimum"}


class Landscape(NamedTuple):
    names: Sequence[str]
    sense: str
    x: Floats
    y: Floats
    z: np.ma.MaskedArray
    best: Floats | None


def require_matplotlib() -> None:
    try:
        import_module("matplotlib.figure")
    except ImportError:
        raise CertoptError('plots need Matplotlib: pip install "certopt[plot]"') from None


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=90, layout="constrained")


def _style(label: str) -> dict[str, Any]:
    """A label is a bound's name, perhaps with "/" and the source of L, and then any remark."""
    bound, _, source = label.split()[0].partition("/")
    return {"color": _COLOURS.get(bound, _OTHER_COLOUR), "linestyle": _DASHES[source]}


def _log_axes(axes: Any, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set(xscale="log", yscale="log")


def gap_against_work(histories: Mapping[str, Sequence[tuple[int, float]]]) -> "Figure":
    figure = _figure(9, 4.4)
    axes: Any = figure.subplots()
    for label, history in histories.items():
        boxes, gaps = np.array(history, dtype=float).T
        gaps[~((gaps > 0) & (gaps < 1e300))] = np.nan
        ending = {"marker": "o", "markevery": [-1]} if np.isfinite(gaps[-1]) else {}
        axes.plot(np.maximum(boxes, 1), gaps, label=label, **ending, **_style(label))
    _log_axes(axes, "boxes examined", "gap between the proved bounds")
    axes.set_title("The same search with each bound")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def overestimation_against_width(
    widths: Floats, panels: Mapping[str, Mapping[str, tuple[Floats, float | None]]]
) -> "Figure":
    figure = _figure(10, 5.6)
    for k, (place, curves) in enumerate(panels.items(), 1):
        axes: Any = figure.add_subplot(1, len(panels), k)
        for label, (shortfall, order) in curves.items():
            fit = "none to fit" if order is None else f"order {order:.1f}"
            axes.plot(widths, shortfall, marker=".", label=f"{label}: {fit}", **_style(label))
        _log_axes(axes, "box width, as a share of the domain", "median overestimation")
        axes.set_title(_PLACES[place])
        if curves:
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15)}
            axes.legend(ncols=2, fontsize=8, frameon=False, **below)
    return figure


def bounds_beside_curve(
    name: str, x: Floats, curve: Floats, edges: Floats, levels: Mapping[str, Floats]
) -> "Figure":
    rows = max(1, -(-len(levels) // 3))
    figure = _figure(10, 0.6 + 2 * rows)
    curve = np.where(np.isfinite(curve), curve, np.nan)
    first = None
    for k, (label, level) in enumerate(levels.items(), 1):
        axes = figure.add_subplot(rows, min(3, len(levels)), k, sharex=first, sharey=first)
        first, colour = first or axes, _style(label)["color"]
        steps = np.where(np.isfinite(level), level, np.nan)
        under = steps[np.minimum(edges.searchsorted(x, "right"), len(steps)) - 1]
        axes.fill_between(x, under, curve, color=colour, alpha=0.25, linewidth=0)
        axes.hlines(steps, edges[:-1], edges[1:], color=colour)
        axes.plot(x, curve, color="black", linewidth=1)
        axes.set_title(label, fontsize=10)
    figure.suptitle(f"Each bound on {len(edges) - 1} equal pieces")
    figure.supxlabel(name, fontsize=10, **_AS_TEXT)
    return figure


def _name_axes(axes: Any, land: Landscape) -> None:
    axes.set_xlabel(land.names[0], **_AS_TEXT)
    axes.set_ylabel(land.names[1], **_AS_TEXT)


def partition(
    land: Landscape, quartered: Intervals, particles: Floats, leaders: Floats, title: str
) -> "Figure":
    """`quartered` holds the boxes that were split in four; `particles` is the first swarm."""
    figure = _figure(6.4, 6.6)
    axes: Any = figure.subplots()
    # Quantiles give a valley as many contours as the heights around it.
    heights = land.z.compressed()
    levels = np.unique(np.quantile(heights, np.linspace(0, 1, 9)) if len(heights) else heights)
    if len(levels) > 1:
        shades = import_module("matplotlib").colormaps["Blues_r"](np.linspace(0.3, 1, 8))
        axes.contourf(land.x, land.y, land.z, levels, colors=shades)
    (lo, hi), centre = quartered, quartered.mean(axis=0)
    axes.vlines(centre[0], lo[1], hi[1], color="0.15", linewidth=0.5, label="bisections")
    axes.hlines(centre[1], lo[0], hi[0], color="0.15", linewidth=0.5)
    axes.scatter(*leaders, s=5, color="#D55E00", label="each partition's best point", zorder=3)
    first = {"facecolor": "white", "edgecolor": "black", "zorder": 4}
    axes.scatter(*particles, s=18, label="the first swarm, as it starts", **first)
    if land.best is not None:
        star = {"marker": "*", "color": "#F0E442", "edgecolor": "black", "zorder": 5}
        axes.scatter(*land.best, s=170, label="the optimum", **star)
    axes.set(xlim=land.x[0, [0, -1]], ylim=land.y[[0, -1], 0], title=title)
    _name_axes(axes, land)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def surface(land: Landscape) -> "Figure":
    """The objective as a surface and as a contour map.

    Height and colour follow quantiles of its values, so steep walls and poles hide no valley.
    """
    figure = _figure(11, 4.8)
    relief: Any = figure.add_subplot(1, 2, 1, projection="3d", computed_zorder=False)
    chart: Any = figure.add_subplot(1, 2, 2, facecolor="0.85")
    figure.suptitle("The objective, with height and colour scaled by quantiles of its values")
    relief.set(title="Surface", zticks=[])
    relief.set_box_aspect((4, 4, 1.4))
    relief.view_init(elev=58)
    chart.set_title("Contours (grey: no finite value)" if np.ma.is_masked(land.z) else "Contours")
    for axes in (relief, chart):
        axes.set(xlim=land.x[0, [0, -1]], ylim=land.y[[0, -1], 0])
        axes.locator_params("x", nbins=5)
        axes.locator_params("y", nbins=5)
        _name_axes(axes, land)
    if not land.z.count():
        return figure

    values, known = land.z.compressed(), ~np.ma.getmaskarray(land.z)
    at_best = values.min()
    if land.best is not None:
        grids = zip((land.x, land.y), land.best, strict=True)
        distance = np.hypot(*((grid - at) / np.ptp(grid) for grid, at in grids))
        at_best = values[distance[known].argmin()]
    # The bands narrow toward the optimum's end of the range, where one holds 1% of the values.
    shares = np.linspace(0, 1, 13) ** 1.85
    distinct = np.unique(values)
    if land.sense == "max":
        shares = 1 - shares
    levels = np.unique(np.quantile(distinct, shares, method="nearest"))
    # Rounding errors in a constant function are no landscape.
    if np.isclose(levels[0], levels[-1], rtol=1e-13, atol=0):
        levels = levels[:1]
    ranks = np.arange(len(levels)) if len(levels) > 1 else np.array([0.5])
    edges = np.arange(max(len(levels), 2))
    heights = np.where(known, np.interp(land.z.filled(levels[0]), levels, ranks), np.nan)
    heights = heights.clip(0, edges[-1])

    bands = chart.contourf(land.x, land.y, heights, edges, cmap="viridis")
    bar: Any = figure.colorbar(bands, ax=chart, label="objective")
    spellings = ([f"{level:.{digits}g}" for level in levels] for digits in range(4, 18))
    bar.set_ticks(ranks, labels=next(texts for texts in spellings if len(set(texts)) == len(texts)))
    mesh = {"rstride": 1, "cstride": 1, "linewidth": 0, "antialiased": False}
    relief.plot_surface(land.x, land.y, heights, cmap="viridis", vmin=0, vmax=edges[-1], **mesh)
    relief.set_zlim(0, edges[-1])
    if land.best is not None:
        star = {"marker": "*", "markersize": 15, "color": "#D55E00", "markeredgecolor": "white"}
        star |= {"linestyle": "", "zorder": 5, "clip_on": False, "in_layout": False}
        relief.plot(*land.best, np.interp(at_best, levels, ranks), **star)
        chart.plot(*land.best, label="the best point found", **star)
        figure.legend(loc="outside lower center", frameon=False)
    return figure
