"""Turns a sheet of a plan into PDF operators. It reads as much of SVG as the plans use, and raises on any other."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from xml.etree.ElementTree import Element, fromstring

from jalon.exports.report.typesetting.fonts import BLACK, MONO, MONO_BOLD, MONO_ITALIC, Fonts, Style, rgb
from jalon.exports.report.typesetting.pages import WIDTH

# The graphics states that the operators may name, with the opacity of their fill.
OPACITIES = {"/O.1": 0.1}
_PAINT = "fill", "stroke", "stroke-width", "stroke-dasharray", "stroke-linecap", "fill-rule", "fill-opacity"
_COMMAND = re.compile(r"([A-Za-z])([^A-Za-z]*)")


def convert(svg: str, fonts: Fonts) -> tuple[float, str]:
    """The height and the operators of a sheet that is as wide as the page's text."""
    # Without the namespace, the tags keep their short names.
    root = fromstring(svg.replace(' xmlns="http://www.w3.org/2000/svg"', "", 1))
    left, top, width, height = map(float, root.attrib["viewBox"].split())
    scale = WIDTH / width
    start = f"{scale:.5f} 0 0 {-scale:.5f} {-left * scale:.3f} {top * scale:.3f} cm 4 M\n"
    clip = f"{left} {top} {width} {height} re W n\n"
    return height * scale, start + clip + "".join(_children(root, {}, fonts))


def _children(parent: Element, inherited: Mapping[str, str], fonts: Fonts) -> Iterator[str]:
    for element in parent:
        tag, given = element.tag, {**inherited, **element.attrib} if inherited else element.attrib
        moved = _transform(given["transform"]) if "transform" in given else ""
        if tag == "text":
            drawn = _text(element.text or "", given, fonts)
        elif tag in ("g", "svg"):
            clip = f"0 0 {given['width']} {given['height']} re W n\n" if tag == "svg" else ""
            drawn = clip + "".join(_children(element, {key: given[key] for key in _PAINT if key in given}, fonts))
        else:
            state, painting = _paint(*map(given.get, _PAINT))
            drawn = f"{state}{_outline(tag, given)}{painting}"
        yield f"q {moved}{drawn} Q\n"


def _transform(steps: str) -> str:
    """A translation, a rotation or a scale, or a translation and then one of the others."""
    if not steps.startswith("translate("):
        return _about_origin(steps)
    shift, _bracket, rest = steps.removeprefix("translate(").partition(")")
    return f"1 0 0 1 {shift} cm {_about_origin(rest) if rest else ''}"


@lru_cache(maxsize=4096)
def _about_origin(step: str) -> str:
    kind, _bracket, figure = step.removesuffix(")").partition("(")
    size, angle = {"scale": (float(figure), 0), "rotate": (1, math.radians(float(figure)))}[kind]
    cos, sin = size * math.cos(angle), size * math.sin(angle)
    return f"{cos:.5f} {sin:.5f} {-sin:.5f} {cos:.5f} 0 0 cm "


def _text(words: str, given: Mapping[str, str], fonts: Fonts) -> str:
    style = _style("font-weight" in given, "font-style" in given, given["font-size"], given.get("fill", BLACK))
    # The sheet's y runs downwards, and a font's upwards.
    return "1 0 0 -1 0 0 cm " + fonts.draw(words, style, float(given["x"]), -float(given["y"]))


@lru_cache(maxsize=64)
def _style(is_bold: bool, is_italic: bool, size: str, colour: str) -> Style:
    return Style(MONO_BOLD if is_bold else MONO_ITALIC if is_italic else MONO, float(size), colour)


@lru_cache(maxsize=64)
def _paint(
    fill: str | None,
    stroke: str | None,
    width: str | None,
    dashes: str | None,
    cap: str | None,
    fill_rule: str | None,
    opacity: str | None,
) -> tuple[str, str]:
    """The operators before a shape and after it."""
    fills, strokes = fill != "none", stroke not in (None, "none")
    state = f"{rgb(fill or BLACK)} rg " if fills else ""
    if stroke and strokes:
        state += f"{rgb(stroke)} RG {width or 1} w " + f"[{dashes}]0 d " * bool(dashes) + "1 J " * (cap == "round")
    if opacity:
        state += {value: name for name, value in OPACITIES.items()}[float(opacity)] + " gs "
    return state, ("B" if strokes else "f") + "*" * (fill_rule == "evenodd") if fills else "S"


def _outline(tag: str, given: Mapping[str, str]) -> str:
    if tag == "path":
        # Short paths are symbols, which come again and again.
        return _short_path(steps) if len(steps := given["d"]) < 99 else _path(steps)
    if tag == "rect" and "rx" not in given:
        return f"{given['x']} {given['y']} {given['width']} {given['height']} re "
    if tag == "rect":
        x, y, width, height, r = (float(given[key]) for key in ("x", "y", "width", "height", "rx"))
        right, bottom, bend = x + width, y + height, f"A{r} {r} 0 0 1"
        return _path(
            f"M{x + r:f} {y:f}H{right - r:f}{bend} {right:f} {y + r:f}V{bottom - r:f}{bend} {right - r:f} {bottom:f}"
            f"H{x + r:f}{bend} {x:f} {bottom - r:f}V{y + r:f}{bend} {x + r:f} {y:f}Z"
        )
    across, down = {"circle": ("r", "r"), "ellipse": ("rx", "ry")}[tag]
    return _ellipse(given[across], given[down])


@lru_cache(maxsize=4096)
def _ellipse(a: str, b: str) -> str:
    # Four Bézier curves, whose handles are this share of a radius long.
    u, v = f"{0.5523 * float(a):.3f}", f"{0.5523 * float(b):.3f}"
    return (
        f"{a} 0 m {a} {v} {u} {b} 0 {b} c -{u} {b} -{a} {v} -{a} 0 c "
        f"-{a} -{v} -{u} -{b} 0 -{b} c {u} -{b} {a} -{v} {a} 0 c h "
    )


def _path(steps: str) -> str:
    operators, here = [], "0 0"
    for command, figures in _COMMAND.findall(steps):
        if command in "ML":
            here = figures
            operators.append(figures + (" m " if command == "M" else " l "))
        elif command in "Zz":
            operators.append("h ")
        else:
            (x, y), (*shape, last) = map(float, here.split()), map(float, figures.split())
            if command == "A":
                end = shape[-1], last
                operators += _arc(complex(x, y), complex(*end), shape[0], shape[1], clockwise=bool(shape[4]))
            else:
                end = (x + shape[0], y + last) if command == "l" else _straight(command, x, y, last)
                operators.append(f"{end[0]:.3f} {end[1]:.3f} l ")
            here = f"{end[0]} {end[1]}"
    return "".join(operators)


_short_path = lru_cache(maxsize=256)(_path)


def _straight(command: str, x: float, y: float, figure: float) -> tuple[float, float]:
    return {"H": (figure, y), "V": (x, figure), "h": (x + figure, y), "v": (x, y + figure)}[command]


def _arc(start: complex, end: complex, across: float, down: float, *, clockwise: bool) -> Iterator[str]:
    """At most half of an upright ellipse, as two Bézier curves. It is worked out on the unit circle."""
    start, end = (complex(spot.real / across, spot.imag / down) for spot in (start, end))
    half, turn = (end - start) / 2, 1j if clockwise else -1j
    angle = math.asin(min(abs(half), 1))
    centre = start + half + turn * half / abs(half) * math.cos(angle)
    radius, handle = start - centre, turn * 4 / 3 * math.tan(angle / 4)
    for _curve in range(2):
        turned = radius * (math.cos(angle) + turn * math.sin(angle))
        spots = (centre + offset for offset in (radius * (1 + handle), turned * (1 - handle), turned))
        yield "".join(f"{spot.real * across:.3f} {spot.imag * down:.3f} " for spot in spots) + "c "
        radius = turned
