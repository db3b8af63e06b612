"""One thread's search of subtrees by upper planes."""

from __future__ import annotations

import numpy as np

from qmkmip.core.types import Bits, Floats
from qmkmip.decomposition.columns import word_count
from qmkmip.decomposition.pricing.descent import descend, tuned_bound
from qmkmip.decomposition.pricing.tree import Subtree, make_tree, plant
from qmkmip.decomposition.pricing.tree_rows import make_rows, plant_rows
from qmkmip.decomposition.problem import Problem

_BUFFER = 4096  # Fillings.


class Searcher:
    """Owns a tree, its rows, and a buffer for the fillings found."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.tree = make_tree(problem)
        self._rows = make_rows(problem, self.tree)
        self._words = np.zeros((_BUFFER, word_count(problem.n_items)), dtype=np.uint64)
        self._values = np.zeros(_BUFFER)

    def plant(self, charges: Floats, subtree: Subtree, passes: int) -> float:
        """Make `subtree` the only work, and return a bound on the value of its fillings."""
        plant(self.tree, self._problem, charges, subtree)
        plant_rows(self._rows, self._problem, subtree)
        return tuned_bound(self.tree, passes)

    def search(
        self, threshold: float, work: int, most: int | None = None
    ) -> tuple[Bits, Floats, int]:
        """Go on for about `work`, or `most` fillings. Return those, their values and the work."""
        words, values = self._words[:most], self._values[:most]
        found, spent = descend(self.tree, self._rows, threshold, work, words, values)
        return words[:found].copy(), values[:found].copy(), spent
