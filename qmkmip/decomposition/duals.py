"""Dual values of the master, and the words that go with them.

A filling's *value* in the pricing problem is its profit less the duals of its items. Its *reduced
cost* is its knapsack's dual less that value, and so is never negative at optimal duals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qmkmip.core.types import Flags, Floats, Ints
from qmkmip.decomposition.problem import Problem


class Duals(NamedTuple):
    """A dual for each item, for each kind of knapsack, and for each linking row.

    Only a required item, or a kind that may not be empty, can have a negative one. Cuts are items
    too: their duals come after those of the problem's own.
    """

    items: Floats
    knapsacks: Floats
    links: Floats
    error: float = 0.0  # What changing over from other duals may have cost in accuracy.

    def charges(self, problem: Problem) -> Floats:
        """Return what pricing takes off the profit of each item, in each kind of knapsack."""
        charges = self.items[None].repeat(len(self.knapsacks), axis=0)
        for dual, amounts in zip(self.links, problem.links.amounts, strict=True):
            charges[:, : problem.n_items] += dual * amounts
        return charges

    def charged(self, problem: Problem, fillings: Flags, kinds: Ints) -> Floats:
        """Return what pricing takes off the profit of each filling."""
        if not len(self.links):
            return fillings @ self.items
        return (self.charges(problem)[kinds] * fillings).sum(axis=1)

    def completed(self, problem: Problem, fillings: Flags, kinds: Ints, profits: Floats) -> Duals:
        """Return the duals with each kind's best value among `fillings` as its own."""
        best = np.where(problem.may_be_empty, 0.0, -np.inf)
        np.maximum.at(best, kinds, profits - self.charged(problem, fillings, kinds))
        return self._replace(knapsacks=np.where(best > -np.inf, best, 0.0))

    def towards(self, other: Duals, share: float) -> Duals:
        """Return the duals that lie a share of the way to the `other` ones."""
        return Duals(
            (1 - share) * self.items + share * other.items,
            (1 - share) * self.knapsacks + share * other.knapsacks,
            (1 - share) * self.links + share * other.links,
        )

    def total(self, problem: Problem) -> float:
        """Return the dual objective: a bound once no reduced cost is negative."""
        rows = self.items.sum() + problem.counts @ self.knapsacks + self.links @ problem.links.upper
        return float(rows + problem.offset)

    def width(self, problem: Problem, target: float) -> float:
        """Return the gap between the total and `target`, with a margin for rounding."""
        gap = self.total(problem) - target
        return gap + 3 * self.noise(problem, gap)

    def magnitude(self, problem: Problem) -> float:
        """Return at least the sum of the magnitudes of the terms in the total."""
        magnitude = np.abs(self.items).sum() + problem.counts @ np.abs(self.knapsacks)
        return float(magnitude + self.links @ problem.links.magnitudes)

    def noise(self, problem: Problem, reach: float = 0.0) -> float:
        """Return more than the rounding error of the total, and of reduced costs up to `reach`."""
        return problem.noise_at(self.magnitude(problem) + abs(reach)) + self.error
