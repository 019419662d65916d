"""Figures of one or more panels: bars or stacks, with the paper's values as diamonds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from . import svg

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")
COLOURS = {
    "limb": "#999999",
    "coeff": "#56b4e9",
    "cinnamon": "#e69f00",
    "megatron": "#cc79a7",
    "hydra": "#009e73",
    "aegis": "#0072b2",
    "auto": "#d55e00",
}
WIDTH, HEIGHT = 960, 420
LEFT, RIGHT, TOP, BOTTOM = 66, 18, 112, 58
LETTER = 7  # about the width of one in the legend


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float]
    published: Sequence[float | None] = ()


@dataclass(frozen=True)
class Panel:
    title: str
    kind: Literal["bars", "stacks"]
    categories: Sequence[str]  # a line break makes two lines
    series: Sequence[Series]
    y_label: str
    x_label: str = ""
    log: bool = False
    rules: Sequence[tuple[float, str]] = ()

    def extent(self) -> list[float]:
        values = [v for s in self.series for v in (*s.values, *s.published) if v]
        if self.kind == "stacks":
            values += map(sum, zip(*(s.values for s in self.series), strict=True))
        return values + [value for value, _ in self.rules]

    def ticks(self) -> list[float]:
        least, most = min(self.extent()), max(self.extent())
        if self.log:
            powers = range(math.ceil(math.log10(least / 1.2)) - 1, math.ceil(math.log10(most)) + 1)
            return [10.0**power for power in powers]
        unit = 10.0 ** math.floor(math.log10(most / 6))
        step = next(unit * m for m in (1, 2, 5, 10) if most / (unit * m) <= 7)
        return [step * i for i in range(math.floor(most * 1.03 / step) + 2)]


def tick_label(value: float) -> str:
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


class Axes:
    def __init__(self, panel: Panel, left: float, width: float, colours: dict[str, str]) -> None:
        self.panel, self.colours, self.ticks = panel, colours, panel.ticks()
        self.left, self.right = left + LEFT, left + width - RIGHT
        self.band = (self.right - self.left) / len(panel.categories)

    def x(self, category: float) -> float:
        return self.left + (category + 0.5) * self.band

    def y(self, value: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        if self.panel.log:
            share = math.log(max(value, low) / low) / math.log(high / low)
        else:
            share = value / high
        return HEIGHT - BOTTOM - share * (HEIGHT - BOTTOM - TOP)

    def frame(self) -> list[str]:
        panel, middle = self.panel, (self.left + self.right) / 2
        parts = [svg.text((middle, TOP - 14), panel.title, 13, font_weight="bold")]
        for tick in self.ticks:
            y = self.y(tick)
            parts.append(svg.line([(self.left, y), (self.right, y)], svg.GRID))
            parts.append(svg.text((self.left - 6, y + 4), tick_label(tick), 11, "end"))
        for i, category in enumerate(panel.categories):
            for row, words in enumerate(category.split("\n")):
                parts.append(svg.text((self.x(i), HEIGHT - BOTTOM + 17 + 14 * row), words, 11))
        x, y = self.left - LEFT + 16, (TOP + HEIGHT - BOTTOM) / 2
        label = panel.y_label + (", log scale" if panel.log else "")
        parts.append(svg.text((x, y), label, transform=f"rotate(-90 {x:.1f} {y:.1f})"))
        return [*parts, svg.text((middle, HEIGHT - 16), panel.x_label)] if panel.x_label else parts

    def rules(self) -> list[str]:
        parts = []
        for value, label in self.panel.rules:
            ends = [(self.left, self.y(value)), (self.right, self.y(value))]
            parts.append(svg.line(ends, svg.FAINT, stroke_dasharray="5 4"))
            parts.append(svg.text((self.left + 4, self.y(value) - 4), label, 11, "start"))
        return parts

    def slot(self, index: int) -> tuple[float, float]:
        """A series' offset from its category's centre, and its width, in categories."""
        if self.panel.kind == "stacks":
            return 0, 0.6
        width = min(0.84 / len(self.panel.series), 0.3)
        return (index - (len(self.panel.series) - 1) / 2) * width, width

    def marks(self, index: int, series: Series) -> list[str]:
        colour, (offset, width) = self.colours[series.name], self.slot(index)
        below = self.panel.series[:index] if self.panel.kind == "stacks" else []
        parts = []
        for i, value in enumerate(series.values):
            base = sum(other.values[i] for other in below)
            corner = (self.x(i + offset - width / 2), self.y(base + value))
            parts.append(svg.box(corner, width * self.band - 1, self.y(base) - corner[1], colour))
        return parts

    def diamonds(self, index: int, series: Series) -> list[str]:
        """One above its bar is tied to it by a stem."""
        parts = []
        for i, value in enumerate(series.published):
            if value is not None:
                x = self.x(i + self.slot(index)[0]) - 0.5
                stem = [(x, self.y(series.values[i])), (x, self.y(value))]
                if value > series.values[i]:
                    parts.append(svg.line(stem, self.colours[series.name], 1.5))
                parts.append(svg.diamond(stem[1]))
        return parts

    def draw(self) -> list[str]:
        parts = self.frame()
        for layer in (self.marks, self.diamonds):
            for index, series in enumerate(self.panel.series):
                parts += layer(index, series)
        return parts + self.rules()


@dataclass(frozen=True)
class Figure:
    title: str
    note: str  # says how the values were got
    panels: Sequence[Panel]

    def legend(self, colours: dict[str, str]) -> list[str]:
        parts, x, y = [], 18, 70
        for name, colour in colours.items():
            parts.append(svg.box((x, y - 10), 12, 12, colour))
            parts.append(svg.text((x + 17, y), name, anchor="start"))
            x += 36 + LETTER * len(name)
        if any(any(series.published) for panel in self.panels for series in panel.series):
            parts.append(svg.diamond((x + 6, y - 4)))
            parts.append(svg.text((x + 17, y), "published in the paper", anchor="start"))
        return parts

    def svg(self) -> str:
        names = dict.fromkeys(series.name for panel in self.panels for series in panel.series)
        colours = {name: COLOURS.get(name) or PALETTE[i] for i, name in enumerate(names)}
        parts = [
            svg.text((18, 26), self.title, 16, "start", font_weight="bold"),
            svg.text((18, 46), self.note, 12, "start", fill=svg.FAINT),
            *self.legend(colours),
        ]
        width = WIDTH / len(self.panels)
        for i, panel in enumerate(self.panels):
            parts += Axes(panel, i * width, width, colours).draw()
        return svg.picture(WIDTH, HEIGHT, self.title, parts)
