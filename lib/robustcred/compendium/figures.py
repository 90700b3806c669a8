"""One style for all figures, the data behind each, and sliders that redraw one."""

import io
import os
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from . import formats

# Okabe and Ito's colours, each with a dash pattern, so that colour is never the only cue.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#555555", "#E69F00"]
DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_STYLE: dict[Any, Any] = {
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.titlesize": 11,
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 11,
    "font.sans-serif": ["DejaVu Sans"],
    "grid.color": "#e8e8e8",
    "legend.edgecolor": "none",
    "legend.fontsize": 10,
    "lines.linewidth": 1.8,
    "svg.fonttype": "none",  # the browser draws the text, so labels in any script show
    "svg.hashsalt": "robustcred",
    "text.parse_math": False,  # a user's label is never TeX
}


def axes(xlabel: str, ylabel: str, *, log: str = "", whole: bool = False) -> Axes:
    """Empty axes in the house style. `log` is "x", "y" or "xy"; `whole` keeps x ticks whole."""
    mpl.rcdefaults()
    mpl.rcParams.update(_STYLE)
    ax = Figure(figsize=(6.6, 4)).add_subplot(xlabel=xlabel, ylabel=ylabel)
    if whole:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    for name in log:
        ax.set(**{f"{name}scale": "log"})
        axis = getattr(ax, f"{name}axis")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_minor_locator(NullLocator())
    return ax


def band(
    ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, label: str, colour: str
) -> None:
    """Shade between two curves, with one legend entry. `colour` is one of COLOURS."""
    style = DASHES[COLOURS.index(colour)]
    ax.fill_between(x, lower, upper, color=colour, alpha=0.13, linewidth=0)
    ax.plot(
        x, upper, color=colour, linestyle=style, linewidth=1.2, label=label, gid=f"{label}, upper"
    )
    ax.plot(x, lower, color=colour, linestyle=style, linewidth=1.2, gid=f"{label}, lower")


def plotted(ax: Axes) -> dict[str, list[Any]]:
    """The points of every line and marker series, in long format."""
    if ax.patches or ax.images or any(type(c).__name__ == "PathCollection" for c in ax.collections):
        raise ValueError("draw with ax.plot or band, so that the figure's data can be saved")
    data: dict[str, list[Any]] = {"series": [], ax.get_xlabel(): [], ax.get_ylabel(): []}
    for line in ax.get_lines():
        points = np.asarray(line.get_xydata(), dtype=float)
        name = line.get_gid() or str(line.get_label()).removeprefix("_")
        for column, values in zip(data.values(), ([name] * len(points), *points.T), strict=True):
            column.extend(values)
    return data


def svg(ax: Axes) -> str:
    """The figure as SVG text that is the same from run to run."""
    if len(ax.get_legend_handles_labels()[0]) > 1 and ax.get_legend() is None:
        ax.legend()
    figure, buffer = ax.get_figure(root=True), io.StringIO()
    assert figure is not None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # only its width is guessed here
        figure.tight_layout(pad=0.5)
        figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"])
        )
    text = buffer.getvalue()
    # XML has no way to write most control characters, and one would break the whole picture.
    text = _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text[text.index("<svg") :])
    # Clip paths are named by a hash of unrounded coordinates, which differs between processors.
    for number, name in enumerate(re.findall(r'<clipPath id="(\w+)"', text)):
        text = text.replace(name, f"clip{number}")
    return re.sub(
        r"^([MLC] .*)$", lambda path: re.sub(r"(\.\d\d)\d+", r"\1", path[0]), text, flags=re.M
    )


def widget(
    draw: Callable[[float], Axes], name: str, low: float, high: float, step: float, value: float
) -> dict[str, Any]:
    """A slider above the figure that it redraws, as a bundle to display."""
    import ipywidgets as widgets

    control = widgets.FloatSlider(
        value,
        min=min(low, value),
        max=max(high, value),
        step=step,
        description=name,
        continuous_update=False,
        readout_format=".3g",
    )
    picture = widgets.Image(format="svg+xml", layout={"max_width": "640px"})

    def redraw(_: object = None) -> None:
        picture.value = svg(draw(control.value)).encode()

    control.observe(redraw, "value")
    if formats.OUT not in os.environ:  # the build stores no widget
        redraw()
    return dict(widgets.VBox([control, picture])._repr_mimebundle_())


def slider(
    draw: Callable[[float], Axes], name: str, low: float, high: float, step: float, value: float
) -> None:
    """Show a slider with a figure of its own. `Study.explore` makes it the saved figure too."""
    note = (
        f"Run this notebook in JupyterLab for a slider that moves {name} from {low:g} to {high:g}."
    )
    view = widget(draw, name, low, high, step, value)
    display({**view, "text/plain": note}, raw=True, metadata={"robustcred": {"note": True}})
