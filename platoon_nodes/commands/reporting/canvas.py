"""Plain line charts on Pillow, for the one plot that every run pays for.

Matplotlib would cost a default run more than half a second more, so it is kept for the other
pictures. docs/performance.md has the figures.
"""

import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from platoon_nodes.commands.reporting.colours import GRID, INK, MUTED
from platoon_nodes.core.files import replacing

_OVERSAMPLE = 2  # Pillow's lines are not smoothed, so they are drawn large and reduced
_LEAST_SPAN = 1e-3  # of an axis
_FONT = "DejaVuSans.ttf"

Limits = tuple[float, float]
Values = np.ndarray | list[float]


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's font, which distributions move to the system's folders."""
    spec = find_spec("matplotlib")
    bundled = Path((spec and spec.origin) or "").parent / "mpl-data/fonts/ttf" / _FONT
    return ImageFont.truetype(str(bundled) if bundled.exists() else _FONT, size * _OVERSAMPLE)


def limits(values: list[np.ndarray]) -> Limits:
    """A range that holds the finite values with a margin, and is too wide to show rounding."""
    joined = np.concatenate([np.zeros(0), *(np.ravel(part) for part in values)])
    joined = np.clip(joined[np.isfinite(joined)], -1e300, 1e300)
    low, high = (float(joined.min()), float(joined.max())) if len(joined) else (0.0, 1.0)
    margin = max(0.06 * (high - low), (_LEAST_SPAN - (high - low)) / 2, 1e-5 * abs(high))
    return low - margin, high + margin


def ticks(span: Limits, most: int, least_step: float = 0.0) -> list[float]:
    """Round numbers within a range."""
    rough = max((span[1] - span[0]) / most, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [n * step for n in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


class Canvas:
    """A picture to draw on. Places are in pixels of the saved picture, from its top left."""

    def __init__(self, width: int, height: int) -> None:
        self._image = Image.new("RGB", (width * _OVERSAMPLE, height * _OVERSAMPLE), "white")
        self._draw = ImageDraw.Draw(self._image, "RGBA")

    def text(
        self, x: float, y: float, text: str, anchor: str = "lm", size: int = 12, colour: str = INK
    ) -> float:
        """Write one line, and give its width."""
        place, font = (x * _OVERSAMPLE, y * _OVERSAMPLE), _font(size)
        text = "".join(letter if letter.isprintable() else " " for letter in text)
        self._draw.text(place, text, colour, font, anchor)
        return float(font.getlength(text)) / _OVERSAMPLE

    def line(self, x: Values, y: Values, colour: str, width: float = 1.5) -> None:
        """Draw a line through these points."""
        self._draw.line(_points(x, y), colour, round(width * _OVERSAMPLE))

    def area(self, x: Values, y: Values, colour: str) -> None:
        """Fill the polygon with these corners."""
        if len(x) > 2:
            self._draw.polygon(_points(x, y), colour)

    def dot(self, x: float, y: float, colour: str, radius: float = 3.0) -> None:
        """Draw a round dot."""
        self._draw.ellipse(_points([x - radius, x + radius], [y - radius, y + radius]), colour)

    def save(self, path: Path) -> None:
        """Write the picture as a PNG."""
        with replacing(path) as scratch:
            self._image.reduce(_OVERSAMPLE).save(scratch, "PNG", compress_level=2)


def _points(x: Values, y: Values) -> list[float]:
    return (np.column_stack([x, y]).ravel() * float(_OVERSAMPLE)).tolist()


class Panel:
    """A titled frame with ticks. Its methods take data, and leave out what is not finite."""

    def __init__(
        self, canvas: Canvas, box: tuple[int, int, int, int], title: str, x: Limits, y: Limits
    ) -> None:
        self._canvas, self._box, self._x, self._y = canvas, box, x, y
        left, top, right, bottom = box
        canvas.text(left, top - 12, title, size=13)
        for value in ticks(y, 5):
            level = self._place([x[0]], [value])[1][0]
            canvas.line([left, right], [level, level], GRID, 1)
            canvas.text(left - 6, level, f"{value:.6g}", "rm", 11, MUTED)
        canvas.line([left, left, right], [top, bottom, bottom], MUTED, 1)

    def mark_x(self, values: list[float], label: str | None) -> None:
        """Grid lines, with their numbers and the label where there is one."""
        left, top, right, bottom = self._box
        for value in values:
            place = self._place([value], [self._y[0]])[0][0]
            self._canvas.line([place, place], [top, bottom - 1], GRID, 1)
            if label:
                self._canvas.text(place, bottom + 11, f"{value:.7g}", "mm", 11, MUTED)
        if label:
            self._canvas.text((left + right) / 2, bottom + 30, label, "mm")

    def _place(self, x: Values, y: Values) -> tuple[np.ndarray, np.ndarray]:
        left, top, right, bottom = self._box
        kept = np.isfinite(y)
        across = np.interp(np.asarray(x)[kept], self._x, (left, right))
        return across, np.interp(np.asarray(y)[kept], self._y, (bottom, top))

    def line(self, x: Values, y: Values, colour: str, width: float = 1.5) -> None:
        """Draw a curve, which is broken wherever a value is missing."""
        breaks = np.flatnonzero(np.diff(np.isfinite(y))) + 1
        for xs, ys in zip(
            np.split(np.asarray(x), breaks), np.split(np.asarray(y), breaks), strict=True
        ):
            if np.isfinite(ys).sum() > 1:
                self._canvas.line(*self._place(xs, ys), colour, width)
            else:
                self.dots(xs, ys, colour)

    def area(self, x: Values, y: Values, colour: str) -> None:
        """Fill the polygon with these corners."""
        self._canvas.area(*self._place(x, y), colour)

    def dots(self, x: Values, y: Values, colour: str, radius: float = 3.0) -> None:
        """Draw a dot at each point."""
        for across, down in zip(*self._place(x, y), strict=True):
            self._canvas.dot(across, down, colour, radius)
