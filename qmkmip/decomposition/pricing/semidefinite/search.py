"""Branch and bound on the semidefinite relaxation. Small subtrees go to the upper planes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qmkmip.core.run import Run
from qmkmip.decomposition.columns import as_words
from qmkmip.decomposition.pricing.enumeration import Enumeration
from qmkmip.decomposition.pricing.searcher import Searcher
from qmkmip.decomposition.pricing.semidefinite.loading import Terms, make_terms
from qmkmip.decomposition.pricing.semidefinite.relaxation import Relaxation, Solution
from qmkmip.decomposition.pricing.team import Team
from qmkmip.decomposition.pricing.tree import Subtree, is_empty
from qmkmip.decomposition.problem import Problem
import os
_PASSES = 20
_LEAST_WORK = 1.5e4  # What the planes take on a subtree whose bound is just above the threshold.
_NODES_SAVED = float(os.environ.get('A',2.0)), float(os.environ.get('B',1.5))  # By handing a subtree over: at least, and for each spread of its excess.
_OVERRUN = 4.0  # A search that takes this many times what it is worth is given up.


class Task(NamedTuple):
    """A subtree, and the relaxation that it was split from."""

    subtree: Subtree
    parent: Solution | None


class Handover:
    """Learns which subtrees the planes finish quickly. No bound rests on it.

    Their work grows about exponentially with the excess of their bound over the threshold.
    """

    def __init__(self) -> None:
        self._rate = 0.02

    def forecast(self, excess: float) -> float:
        """Return the work expected at an excess, which is in spreads of the profits."""
        return _LEAST_WORK * math.exp(min(self._rate * excess, 50))

    def observe(self, excess: float, work: float) -> None:
        """Learn from a search."""
        expected = self.forecast(excess)
        if max(work, expected) > 3 * _LEAST_WORK:
            self._rate *= min(max(work / expected, 0.2), 20) ** 0.05


class Search:
    """One enumeration. Each thread calls `work`."""

    def __init__(
        self, problem: Problem, enumeration: Enumeration, roots: list[Subtree], handover: Handover
    ) -> None:
        self.team = Team(enumeration, [Task(root, None) for root in roots])
        self._problem, self._enumeration, self._handover = problem, enumeration, handover
        self._terms: tuple[int, Terms] | None = None

    def work(self, searcher: Searcher, run: Run) -> None:
        """Prune, hand over or split subtrees until the enumeration is over."""
        problem, team, enumeration = self._problem, self.team, self._enumeration
        relaxation, terms, terms_kind = Relaxation(problem.n_items), None, -1
        for subtree, parent in team.tasks(run):
            kind, chosen, items = subtree
            if terms is None or kind != terms_kind:
                terms, terms_kind = make_terms(problem, kind, enumeration.charges[kind]), kind
            threshold, before = enumeration.thresholds[kind] / problem.unit, relaxation.iterations
            if len(items) and (
                solution := relaxation.solve(run, terms, chosen, items, parent, threshold)
            ):
                excess = (solution.estimate - threshold) / terms.spread
                saved = _NODES_SAVED[0] + _NODES_SAVED[1] * (min(excess, 10) if excess > 0 else 0)
                if not self._hand_over(searcher, subtree, terms, saved * 6 * _work(len(items))):
                    self._split(subtree, solution)
            enumeration.work += (relaxation.iterations - before) * _work(len(items))
            team.finished()

    def _hand_over(self, searcher: Searcher, subtree: Subtree, terms: Terms, worth: float) -> bool:
        """Search a subtree by upper planes if that looks `worth` its work. Say if that ended."""
        enumeration, kind = self._enumeration, subtree.kind
        threshold = enumeration.thresholds[kind]
        bound = searcher.plant(enumeration.charges, subtree, _PASSES)
        excess = (bound - threshold) / self._problem.unit / terms.spread
        if self._handover.forecast(excess) > worth:
            return False
        parts, left = [], _OVERRUN * worth
        while left > 0 and not is_empty(searcher.tree):
            parts.append(searcher.search(threshold, math.ceil(left)))
            left -= parts[-1][2]
        has_ended = is_empty(searcher.tree)
        self._handover.observe(excess, (_OVERRUN * worth - left) * (1 if has_ended else 2))
        for words, values, work in parts if has_ended else ():
            self.team.report(words, values, kind, work)
        return has_ended

    def _split(self, subtree: Subtree, solution: Solution) -> None:
        """Put the fillings without an item, and those with it and more. One filling is left."""
        problem, (kind, chosen, items) = self._problem, subtree
        item = items[solution.place]
        others, more = items[items != item], np.append(chosen, item)
        pairs, room = problem.pairs[problem.layers[kind]], problem.limits[kind]
        fits = problem.sizes[others] <= room - problem.sizes[more].sum()
        partners = others[fits & (pairs[item, others] > -np.inf)]
        self.team.put(Task(Subtree(kind, chosen, others), solution))
        self.team.put(Task(Subtree(kind, more, partners), solution))
        filling = np.zeros((1, problem.n_items), dtype=np.bool_)
        filling[0, more] = True
        value = problem.profits_of(filling, np.array([kind]))
        value -= self._enumeration.charges[kind, more].sum()
        if value[0] >= self._enumeration.thresholds[kind]:
            self.team.report(as_words(filling), value, kind, 0)


def _work(items: int) -> int:
    """Return the work of the planes that takes as long as one iteration of the relaxation."""
    return 5_000 + items**3 // 16
