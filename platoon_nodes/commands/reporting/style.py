"""What the Matplotlib pictures share. Nothing here uses pyplot or changes a global setting."""

import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter

from platoon_nodes.core.files import replacing


def new_figure(width: float = 7.5, height: float = 4.4) -> Figure:
    """An empty figure of this size, in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def _keep_text_plain(figure: Figure) -> None:
    """Only the powers of ten on a logarithmic axis are mathtext; a user's `$` is a dollar."""
    powers = set()
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        for formatter, ticks in (
            (axis.get_major_formatter(), axis.get_major_ticks()),
            (axis.get_minor_formatter(), axis.get_minor_ticks()),
        ):
            if isinstance(formatter, LogFormatter):
                powers |= {label for tick in ticks for label in (tick.label1, tick.label2)}
    for text in figure.findobj(Text):
        if text not in powers:
            text.set_parse_math(False)
            text.set_usetex(False)


def save(figure: Figure, path: Path) -> None:
    """Give the figure the common look, and write it atomically in the format of its extension."""
    for axes in figure.axes:
        if axes.get_label() != "<colorbar>" and not axes.images:
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
    _keep_text_plain(figure)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(scratch, format=path.suffix[1:], dpi=110)


def save_for_print(figure: Figure, path: Path) -> None:
    """Save a figure with fonts that publishers take. They refuse the default, Type 3."""
    with rc_context({"pdf.fonttype": 42}):
        save(figure, path)
