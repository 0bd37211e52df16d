"""Draws a belief as SVG, for notebooks."""

from __future__ import annotations

import html
import math
from typing import TYPE_CHECKING

import numpy

from ._library import Error, Status

if TYPE_CHECKING:
    from ._belief import Belief

_WIDTH, _HEIGHT = 420, 180
_LEFT, _RIGHT, _TOP, _AXIS = 30, 390, 30, 155
_DENSITY, _MASS = "#3a7dc4", "#d9730d"


def _interval(belief: Belief) -> tuple[float, float]:
    """The middle 95% of the mass and a quarter as much on each side, as far as the support reaches."""
    least, greatest = map(float, belief.support)
    try:
        low, high = belief.quantile(0.025), belief.quantile(0.975)
    except Error as error:
        # A belief that is negative in places has no quantiles.
        if error.status != Status.UNDEFINED:
            raise
        return least, greatest
    if low < high:
        return max(least, low - (high - low) / 4), min(greatest, high + (high - low) / 4)
    return (least, greatest) if 0 < greatest - least < math.inf else (low - 1, high + 1)


def _ticks(low: float, high: float) -> list[float]:
    """Two to six round numbers in the interval."""
    power = 10.0 ** math.floor(math.log10(high - low))
    step = next(power * factor for factor in (0.2, 0.5, 1, 2, 5) if high - low <= 5 * power * factor)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def printable(name: str) -> str:
    """With escapes for what does not show, and for what XML forbids."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in name)


def _text(x: float, y: float, anchor: str, text: str, colour: str = "currentColor") -> str:
    return f'<text x="{x:.1f}" y="{y}" text-anchor="{anchor}" fill="{colour}">{html.escape(text)}</text>'


def draw(belief: Belief, title: str) -> str | None:
    """The density as an area and the point masses as stems, each to its own scale. None if floats cannot show it."""
    low, high = _interval(belief)
    if not 1e-300 < high - low < 1e300:
        return None
    parts, legend = [_text(_LEFT, 16, "start", printable(title))], []

    def across(value: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (value - low) / (high - low)

    shares = (numpy.arange(_RIGHT - _LEFT) + 0.5) / (_RIGHT - _LEFT)
    densities = belief.densities(low + (high - low) * shares)
    if 0 < (peak := abs(densities).max()) < math.inf:
        floor = min(densities.min(), 0)
        heights = _AXIS - (_AXIS - _TOP) * (numpy.append(densities, 0) - floor) / (max(densities.max(), 0) - floor)
        curve = " ".join(f"{_LEFT + column + 0.5},{y:.1f}" for column, y in enumerate(heights[:-1]))
        points = f"{_LEFT},{heights[-1]:.1f} {curve} {_RIGHT},{heights[-1]:.1f}"
        parts.append(f'<polygon points="{points}" fill="{_DENSITY}" fill-opacity="0.3" stroke="{_DENSITY}"/>')
        legend.append((f"density up to {peak:.3g}", _DENSITY))

    if masses := [(float(value), float(mass)) for value, mass in belief.masses if low <= value <= high]:
        heaviest = max(abs(mass) for _, mass in masses) or 1
        for value, mass in masses:
            x, length = across(value), (_AXIS - _TOP) * mass / heaviest
            parts.append(f'<path d="M{x:.1f} {_AXIS}v{-length:.1f}" stroke="{_MASS}" stroke-width="3"/>')
        legend.append((f"mass up to {heaviest:.3g}", _MASS))

    parts += [_text(_RIGHT, 12 + 13 * row, "end", *entry) for row, entry in enumerate(legend)]
    parts.append(f'<path d="M{_LEFT} {_AXIS}H{_RIGHT}" stroke="currentColor"/>')
    for tick in _ticks(low, high):
        x = round(across(tick), 1)
        parts.append(f'<path d="M{x} {_AXIS}v4" stroke="currentColor"/>')
        parts.append(_text(x, _AXIS + 17, "middle", f"{tick:.15g}"))
    size = f'width="{_WIDTH}" height="{_HEIGHT}" font-family="sans-serif" font-size="12"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(parts)}</svg>'
