"""The page that `make paper` writes: sections of prose, tables and figures."""

import inspect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .plot import Figure

MISSING = "-"


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant ones, and never an exponent."""
    if value is None:
        return MISSING
    if value == 0 or abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}" if abs(value) >= 1e-3 else f"{value:.6f}"


def percent(share: float | None) -> str:
    return MISSING if share is None else f"{share:.1%}"


def beside(ours: str, published: str) -> str:
    return ours if published == MISSING else f"{ours} [{published}]"


@dataclass
class Document:
    folder: Path
    blocks: list[str] = field(default_factory=list)

    def heading(self, title: str) -> None:
        print(f"  {title}", flush=True)
        self.blocks.append(f"## {title}")

    def text(self, prose: str) -> None:
        self.blocks.append(inspect.cleandoc(prose))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def figure(self, name: str, figure: Figure) -> None:
        (self.folder / f"{name}.svg").write_text(figure.svg(), encoding="utf-8")
        self.blocks.append(f"![{figure.title}]({name}.svg)")

    def write(self) -> Path:
        path = self.folder / "index.md"
        path.write_text("\n\n".join(self.blocks) + "\n", encoding="utf-8")
        return path
