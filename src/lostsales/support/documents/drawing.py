"""How figures look, and how they are saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from lostsales.support.files import replacing

WIDTH = 7.0  # inches: a journal's full text width
# Okabe and Ito's colours, which readers with colour blindness can tell apart; markers survive grey.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "osD^vPX"
BAND = {"color": "#0072B2", "alpha": 0.15, "linewidth": 0}
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # labels hold users' text
}


class Plot(NamedTuple):
    """A figure's file name, its caption, and the function that draws it on a blank figure."""

    name: str
    caption: str
    draw: Callable[[Any], None]


def look(number: int) -> dict[str, Any]:
    """The colour and marker of a series."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def panels(figure: Any, rows: int, columns: int, height: float = 2.7, **options: Any) -> Any:
    """A grid of axes, as a 2-D array."""
    figure.set_size_inches(WIDTH, 0.3 + height * rows)
    return figure.subplots(rows, columns, squeeze=False, **options)


def logarithmic(axes: Any, which: str, **symlog: float) -> None:
    """A log scale with plain numbers on it; with `linthresh`, one that also holds 0."""
    from matplotlib.ticker import LogLocator, NullLocator

    getattr(axes, f"set_{which}scale")("symlog" if symlog else "log", **symlog)
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(
        lambda value, _: f"{value:g}" if abs(value) < 1e4 else f"{value:.0e}".replace("e+0", "e")
    )
    axis.set_minor_locator(NullLocator())
    low, high = axis.get_data_interval()
    if not symlog and high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def save_plots(plots: list[Plot], folder: Path) -> None:
    """Write each plot as PNG and PDF."""
    import matplotlib

    folder.mkdir(parents=True, exist_ok=True)
    for plot in plots:
        with matplotlib.rc_context(_STYLE):
            figure = _drawn(plot)
            with replacing(folder / f"{plot.name}.png") as temporary:
                figure.savefig(temporary, dpi=200)
            figure.set_layout_engine("none")  # it is laid out already
            with replacing(folder / f"{plot.name}.pdf") as temporary:
                figure.savefig(temporary, metadata={"CreationDate": None})


def _drawn(plot: Plot) -> Any:
    """The figure, drawn a second time if its text turns out to need further fonts."""
    import matplotlib
    from matplotlib.figure import Figure

    from lostsales.support.documents import fonts

    plot.draw(figure := Figure(layout="constrained"))
    if characters := fonts.characters_to_find(figure):
        families, lacking = fonts.families_for(characters)
        # Type 42 holds only TrueType outlines, and many fonts for Chinese and Japanese have others.
        matplotlib.rcParams.update({"font.family": families, "pdf.fonttype": 3})
        plot.draw(figure := Figure(layout="constrained"))
        fonts.show_as_numbers(figure, lacking)
    return figure
