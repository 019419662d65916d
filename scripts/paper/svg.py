"""The few SVG elements that plots need."""

from html import escape

INK, FAINT, GRID = "#222222", "#666666", "#e4e4e4"
Point = tuple[float, float]


def element(tag: str, content: str = "", **attributes: str | float) -> str:
    """An underscore in an attribute's name stands for a dash. `content` is markup."""
    pairs = "".join(
        f' {name.replace("_", "-")}="{escape(v) if isinstance(v, str) else f"{round(v, 1):g}"}"'
        for name, v in attributes.items()
    )
    return f"<{tag}{pairs}>{content}</{tag}>" if content else f"<{tag}{pairs}/>"


def text(at: Point, words: str, size: int = 12, anchor: str = "middle", **more: str) -> str:
    style = {"fill": INK} | more
    return element(
        "text", escape(words), x=at[0], y=at[1], font_size=size, text_anchor=anchor, **style
    )


def line(points: list[Point], colour: str, width: float = 1, **more: str) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return element("polyline", points=path, fill="none", stroke=colour, stroke_width=width, **more)


def box(corner: Point, width: float, height: float, colour: str) -> str:
    return element("rect", x=corner[0], y=corner[1], width=width, height=height, fill=colour)


def diamond(at: Point) -> str:
    x, y = at
    path = " ".join(f"{x + dx:.1f},{y + dy:.1f}" for dx, dy in ((0, -5), (5, 0), (0, 5), (-5, 0)))
    return element("polygon", points=path, fill="white", stroke=INK, stroke_width=1.4)


def picture(width: float, height: float, title: str, parts: list[str]) -> str:
    body = [element("title", escape(title)), box((0, 0), width, height, "white"), *parts]
    return (
        element(
            "svg",
            "\n".join(["", *body, ""]),
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 0 {width} {height}",
            width=width,
            height=height,
            font_family="Helvetica, Arial, DejaVu Sans, sans-serif",
        )
        + "\n"
    )
