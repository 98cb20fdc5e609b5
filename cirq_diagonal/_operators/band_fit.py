"""Fitting a short Walsh series inside a band: a table of angles, each with its own tolerance.

The largest residual is the limit of the p-norm, which Newton's method minimises for rising p. A
product of two Walsh functions is a third, so one transform of the weights gives the whole Hessian.
"""

from __future__ import annotations

import functools

import attrs
import numpy as np
import scipy.linalg

# The norm in which terms are compared. A higher one looks at too few entries to judge a new term.
_CHOOSING_POWER = 16
_HIGHEST_POWER = 1024
_NEWTON_STEPS = 8
# Only this many absent terms for each present one are valued with the others refitted.
_SHORTLIST_FACTOR = 4
# Fits in one search, for a small table. Larger ones get fewer.
_SEARCH_FITS = 400
_FIT_OVERHEAD = 2**12
# A term that has just come or gone stays so for this many exchanges.
_TABU = 3


@attrs.frozen(eq=False)
class Band:
    """The series must lie within `radius` of `centre`, on each of the 2**n basis states.

    Attributes:
        prices: By term, what it costs. Terms are chosen by their worth over their price.
    """

    centre: np.ndarray
    radius: np.ndarray
    prices: np.ndarray | float = 1.0

    def fit(self, terms: np.ndarray, start: np.ndarray | None = None) -> BandFit:
        """The series on these terms with the least residual, from the coefficients `start`."""
        if start is None:
            start = transform(self.centre) / self.centre.size
        fit = BandFit(self, terms, start[terms])
        return fit.descended(4, 1).descended(_CHOOSING_POWER)

    def shortest(
        self,
        terms: np.ndarray,
        free: np.ndarray,
        effort: float = 1.0,
        start: np.ndarray | None = None,
    ) -> BandFit | None:
        """Few terms that stay inside, by dropping and exchanging `terms`. None if none do.

        The terms in `free` cost nothing, and are never dropped.
        """
        fit = self.fit(np.union1d(terms, free), start)
        best = fit.inside()
        work = self.centre.size + len(fit.terms) ** 2 // 2 + len(fit.terms) ** 3 // 1000
        fits = max(6, int(effort * _SEARCH_FITS * _FIT_OVERHEAD / max(work, _FIT_OVERHEAD)))
        stride, recent, is_inside = (
            1 + int(effort * len(fit.terms)) // 8,
            free[:0],
            best is not None,
        )
        for _ in range(min(fits, 10 * len(fit.terms))):
            if is_inside or stride > 1:
                stride = stride if is_inside else stride // 2
                trial = fit.without(stride, free)
            else:
                grown = fit.with_best(recent)
                added = np.setdiff1d(grown.terms, fit.terms)
                trial = grown.without(best is not None, np.append(free, added))
                recent = np.append(np.setdiff1d(grown.terms, trial.terms), recent)[:_TABU]
            inside = trial.inside()
            is_inside = inside is not None
            if is_inside or stride == 1:
                fit = trial
            best = inside or best
            if is_inside and len(fit.terms) == len(free):
                break
        return best


@attrs.frozen(slots=False, eq=False)
class BandFit:
    """A series and its residuals. Terms are big-endian indices of Walsh coefficients."""

    band: Band
    terms: np.ndarray
    angles: np.ndarray

    @functools.cached_property
    def coefficients(self) -> np.ndarray:
        coefficients = np.zeros(self.band.centre.size)
        coefficients[self.terms] = self.angles
        return coefficients

    @functools.cached_property
    def residuals(self) -> np.ndarray:
        """In units of the radius, so the series is inside the band if none exceeds 1."""
        return (transform(self.coefficients) - self.band.centre) / self.band.radius

    @functools.cached_property
    def worst(self) -> float:
        return float(np.abs(self.residuals).max())

    def inside(self) -> BandFit | None:
        """A series on the same terms that is inside the band, if there is one."""
        fit, power = self, _CHOOSING_POWER
        while fit.worst > 1:
            if power == _HIGHEST_POWER or fit.least_worst(power) > 1:
                return None
            power *= 4
            fit = fit.descended(power)
        return fit

    def least_worst(self, power: int = _CHOOSING_POWER) -> float:
        """At the least p-norm, duality bounds `worst` from below for any angles on these terms."""
        sizes = np.abs(self.residuals)
        weights = _raised(sizes / (self.worst or 1), power) / np.maximum(sizes, 1e-300)
        return float(weights @ sizes / (weights.sum() or 1))

    def descended(self, power: int, steps: int = _NEWTON_STEPS) -> BandFit:
        """The same terms, with angles nearer to the least p-norm of the residuals."""
        fit = self
        for _ in range(steps if len(self.terms) else 0):
            if fit.worst < 1e-6:
                break
            gram, slopes, _ = fit._weighted(power)
            step = -_solved(gram, slopes[self.terms]) / (power - 1)
            change = np.zeros(self.band.centre.size)
            change[self.terms] = step
            length, gain = _line_search(fit.residuals, transform(change) / self.band.radius, power)
            fit = BandFit(self.band, self.terms, fit.angles + length * step)
            if gain < 0.02 / power:
                break
        return fit

    @functools.cached_property
    def worth(self) -> np.ndarray:
        """By term, about how much the squared residual falls with it, for its price.

        The other angles are refitted, with the entries weighted as they are now.
        """
        gram, slopes, products = self._weighted(_CHOOSING_POWER)
        inverse = _solved(gram, np.eye(len(gram)))
        worth = slopes**2 / products[0]
        worth[self.terms] = 0
        count = min(_SHORTLIST_FACTOR * len(self.terms), len(worth) - 1)
        shortlist = np.argpartition(-worth, count)[:count]
        overlaps = products[shortlist[:, None] ^ self.terms]
        novelty = 1 - ((overlaps @ inverse) * overlaps).sum(axis=1) / products[0]
        worth[shortlist] /= np.maximum(novelty, 0.05)
        worth[self.terms] = self.angles**2 / np.diag(inverse)
        return worth / self.band.prices

    def without(self, count: int, kept: np.ndarray) -> BandFit:
        """Refitted without the terms of least worth, other than those in `kept`."""
        spare = np.setdiff1d(self.terms, kept)
        dropped = spare[np.argsort(self.worth[spare], kind="stable")[:count]]
        return self.band.fit(np.setdiff1d(self.terms, dropped), self.coefficients)

    def with_best(self, barred: np.ndarray) -> BandFit:
        """Refitted with the absent term of most worth, other than those in `barred`."""
        worth = self.worth.copy()
        worth[self.terms] = worth[barred] = -1
        return self.band.fit(np.union1d(self.terms, [worth.argmax()]), self.coefficients)

    def _weighted(self, power: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Weighted inner products of the terms, of all terms with the residual, and of all pairs.

        That of two terms is found at their XOR.
        """
        squares = (self.residuals / (self.worst or 1)) ** 2 + 1e-12
        weights = _raised(squares, power // 2) / squares + 1e-8
        weights /= weights.sum() * self.band.radius
        products = transform(weights / self.band.radius)
        gram = products[self.terms[:, None] ^ self.terms]
        return gram, transform(weights * self.residuals), products


def transform(table: np.ndarray) -> np.ndarray:
    """`walsh_sum` as matrix products, which is several times faster but rounds differently."""
    remaining = table.size
    for _ in range(0, table.size.bit_length() - 1, 5):
        size = min(remaining, 32)
        table, remaining = table.reshape(size, -1).T @ _hadamard(size), remaining // size
    return table.ravel()


@functools.cache
def _hadamard(size: int) -> np.ndarray:
    return scipy.linalg.hadamard(size).astype(float)


def _raised(values: np.ndarray, power: int) -> np.ndarray:
    """To a power of two. The floor keeps clear of subnormal numbers, which are slow."""
    values = np.maximum(np.abs(values), 1e-100 ** (1 / power))
    for _ in range(power.bit_length() - 1):
        values *= values
    return values


def _solved(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.linalg.solve(gram + 1e-11 * np.diag(np.diag(gram)), right)


def _line_search(residuals: np.ndarray, change: np.ndarray, power: int) -> tuple[float, float]:
    """A good length for a step, and the share by which it lowers the p-norm."""

    def norm(length: float) -> float:
        moved = residuals + length * change
        worst = np.abs(moved).max() or 1
        return worst * _raised(moved / worst, power).sum() ** (1 / power)

    before, length, least = norm(0), 1.0, norm(1)
    factor = 2 if least < before else 1 / 4
    for _ in range(10):
        trial = norm(length * factor)
        if trial >= least:
            break
        length, least = length * factor, trial
    return (length, 1 - least / before) if least < before else (0.0, 0.0)
