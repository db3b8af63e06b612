"""Branch and bound on the semidefinite relaxation. Small subtrees go to the upper planes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qmkmip.core.run import Run
from qmkmip.decomposition.columns import as_words
from qmkmip.decomposition.pricing.enumeration import Enumeration
from qmkmip.decomposition.pricing.searcher import Searcher
from qmkmip.decomposition.pricing.semidefinite.loading import make_terms
from qmkmip.decomposition.pricing.semidefinite.relaxation import Relaxation, Solution
from qmkmip.decomposition.pricing.team import Team
from qmkmip.decomposition.pricing.tree import Subtree, is_empty, whole_tree
from qmkmip.decomposition.problem import Problem

_PASSES = 20
_BATCH = 1_000_000  # Units of work between looks at the clock.
_LEAST_WORK = 1.5e4  # What the planes take on a subtree whose bound is just above the threshold.
# The iterations that handing a subtree over saves, and their growth per spread of its excess.
_SAVED, _SAVED_GROWTH = 14.0, 1.3
_MOST_EXCESS = 12.0
_OVERRUN = 4.0  # A search that takes this many times what it is worth is given up.
_FALL = 0.6  # A child's planes are hardly ever below this share of its parent's excess.


class Task(NamedTuple):
    """A subtree, and the relaxation that it was split from."""

    subtree: Subtree
    parent: Solution | None = None
    planes: float = 0.0  # A low guess at the excess of the planes over the threshold, in spreads.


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
        self, problem: Problem, enumeration: Enumeration, handover: Handover, most_bytes: float
    ) -> None:
        """Past `most_bytes`, open nodes keep no start."""
        roots = [whole_tree(problem, kind) for kind in range(len(problem.limits))]
        self._most_bytes = most_bytes
        self.team = Team(enumeration, [Task(root) for root in roots if len(root.open)])
        self._problem, self._enumeration, self._handover = problem, enumeration, handover

    def work(self, searcher: Searcher, run: Run) -> None:
        """Prune, hand over or split subtrees until the enumeration is over."""
        problem, team, enumeration = self._problem, self.team, self._enumeration
        relaxation, terms, terms_kind = Relaxation(problem.n_items), None, -1
        for subtree, parent, planes in team.tasks(run):
            kind, cost = subtree.kind, iteration_work(len(subtree.open))
            if terms is None or kind != terms_kind:
                terms, terms_kind = make_terms(problem, kind, enumeration.charges[kind]), kind
            threshold, before = enumeration.thresholds[kind] / problem.unit, relaxation.iterations
            if solution := relaxation.solve(run, terms, subtree, parent, threshold):
                excess = (solution.estimate - threshold) / terms.spread
                excess = min(excess, _MOST_EXCESS) if excess > 0 else 0.0
                worth = cost * _SAVED * _SAVED_GROWTH**excess
                is_searched = False
                if self._handover.forecast(planes) <= worth:  # Other threads change the forecast.
                    bound = searcher.plant(enumeration.charges, subtree, _PASSES) / problem.unit
                    planes = (bound - threshold) / terms.spread
                    is_searched = self._hand_over(run, searcher, kind, planes, worth)
                if not is_searched:
                    self._split(subtree, solution, _FALL * planes)
            team.report(kind, (relaxation.iterations - before) * cost)
            team.finished()

    def _hand_over(
        self, run: Run, searcher: Searcher, kind: int, planes: float, worth: float
    ) -> bool:
        """Search the planted subtree if that looks `worth` its work. Say if the search ended."""
        if self._handover.forecast(planes) > worth:
            return False
        parts, spent, found, threshold = [], 0, 0, self._enumeration.thresholds[kind]
        while not is_empty(searcher.tree):
            if spent > _OVERRUN * worth or found > self._enumeration.most or self.team.is_over(run):
                self._handover.observe(planes, 2 * spent)
                return False
            words, values, work = searcher.search(threshold, min(_BATCH, math.ceil(worth)))
            parts.append((words, values))
            spent, found = spent + work, found + len(values)
        self._handover.observe(planes, spent)
        self.team.report(kind, spent, *parts)
        return True

    def _split(self, subtree: Subtree, solution: Solution, planes: float) -> None:
        """Put the fillings without an item, and those with it and more. One filling is left."""
        problem, (kind, chosen, items) = self._problem, subtree
        item = items[solution.place]
        others, more = items[items != item], np.append(chosen, item)
        pairs, room = problem.pairs[problem.layers[kind]], problem.limits[kind]
        fits = problem.sizes[others] <= room - problem.sizes[more].sum()
        partners = others[fits & (pairs[item, others] > -np.inf)]
        has_room = self.team.unfinished * solution.matrices.nbytes < self._most_bytes
        for child in Subtree(kind, chosen, others), Subtree(kind, more, partners):
            if len(child.open):
                self.team.put(Task(child, solution if has_room else None, planes))
        threshold = self._enumeration.thresholds[kind]
        if solution.value_with >= threshold / problem.unit:
            filling = np.isin(np.arange(problem.n_items), more)[None]
            value = problem.profits_of(filling, np.array([kind]))
            value -= self._enumeration.charges[kind, more].sum()
            if value[0] >= threshold:
                self.team.report(kind, 0, (as_words(filling), value))


def iteration_work(items: int) -> int:
    """Return the work of the planes that takes as long as one iteration of the relaxation."""
    return 10_000 + items**3 // 15
