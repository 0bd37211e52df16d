"""The marginal of one real variable."""

import ctypes
from collections.abc import Callable

import numpy
from numpy.typing import ArrayLike, NDArray

from ._broadcast import over_arrays
from ._drawing import draw
from ._library import Error, Handle, lib, unsigned
from ._number import Outputs, Result, ask
from ._options import Settings
from ._tables import refuse_missing


class Belief:
    """A real variable's unnormalised marginal, as a piecewise polynomial that integrates to Z.

    Its density, CDF and quantiles take a number or an array.
    """

    def __init__(self, handle: Handle, settings: Settings, name: str) -> None:
        self._handle, self._settings, self._name = handle, settings, name

    def __repr__(self) -> str:
        try:
            low, median, high = self.quantile([0.05, 0.5, 0.95])
        except Error:
            return f"<Belief of {self._name}>"
        return f"<Belief of {self._name}: median {median:.6g}, 90% from {low:.6g} to {high:.6g}>"

    def _repr_svg_(self) -> str | None:
        """What a notebook shows. Without a drawing it shows the repr."""
        try:
            return draw(self, self._name)
        except Error:
            return None

    def _ask(self, query: Callable[..., int], *arguments: object) -> Result:
        return ask(self._settings, 1, query, self._handle, *arguments)[0]

    def _float(self, query: Callable[..., int], *arguments: object) -> float:
        value = ctypes.c_double()
        self._settings.run(query, self._handle, *arguments, ctypes.byref(value))
        return value.value

    @property
    def breakpoints(self) -> list[Result]:
        """Piece i lies between breakpoints i and i + 1. If those are equal, its one coefficient is a point mass."""
        pieces = ctypes.c_uint64()
        self._settings.run(lib.mpmi_belief_piece_count, self._handle, ctypes.byref(pieces))
        return [self._ask(lib.mpmi_belief_breakpoint, index) for index in range(pieces.value + 1)]

    def coefficients(self, piece: int) -> list[Result]:
        """A piece's coefficients, in rising powers of x less its left breakpoint. A gap in the support has none."""
        count, piece = ctypes.c_uint64(), unsigned(piece, 64, "piece")
        self._settings.run(lib.mpmi_belief_coefficient_count, self._handle, piece, ctypes.byref(count))
        return ask(self._settings, count.value, lib.mpmi_belief_coefficients, self._handle, piece, count)

    @property
    def masses(self) -> list[tuple[Result, Result]]:
        """The values that have a point mass, in order, each with its probability: the mass function of an integer."""
        count = ctypes.c_uint64()
        self._settings.run(lib.mpmi_belief_mass_count, self._handle, ctypes.byref(count))
        points = Outputs(count.value)
        probabilities = ask(self._settings, count.value, lib.mpmi_belief_masses, self._handle, count, None, points)
        return list(zip(points.results(), probabilities, strict=True))

    @over_arrays
    def density(self, x: float) -> Result:
        """The normalised density at x."""
        output = Outputs(1)
        self._settings.run(lib.mpmi_belief_density_number, self._handle, float(x), output)
        return output.results()[0]

    def densities(self, points: ArrayLike) -> NDArray[numpy.float64]:
        """The normalised density at each point, in an array of the same shape."""
        refuse_missing(points)
        values = numpy.array(points, numpy.float64, order="C")
        self._settings.run(lib.mpmi_belief_densities, self._handle, values.size, values.ctypes, values.ctypes)
        return values

    @over_arrays
    def cdf(self, x: float) -> Result:
        """The probability of a value of at most x."""
        return self._ask(lib.mpmi_belief_cdf, float(x))

    @over_arrays
    def quantile(self, probability: float) -> float:
        """The least value at which the CDF reaches the probability."""
        return self._float(lib.mpmi_belief_quantile, float(probability))

    def mode(self) -> float:
        """A value at which the density is highest."""
        return self._float(lib.mpmi_belief_mode)

    @property
    def support(self) -> tuple[Result, Result]:
        """The least and the greatest possible value."""
        low = Outputs(1)
        high = self._ask(lib.mpmi_belief_support, None, low)
        return low.results()[0], high
