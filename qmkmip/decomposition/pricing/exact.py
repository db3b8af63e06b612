"""Exact pricing: every filling that reaches a threshold, for every kind of knapsack."""

from __future__ import annotations

import functools
import math

import numpy as np

from qmkmip.core.run import Run
from qmkmip.core.types import Floats
from qmkmip.decomposition.pricing.enumeration import Enumeration
from qmkmip.decomposition.pricing.searcher import Searcher
from qmkmip.decomposition.pricing.semidefinite.loading import LEAST_SPREAD
from qmkmip.decomposition.pricing.semidefinite.relaxation import Root
from qmkmip.decomposition.pricing.semidefinite.search import Handover, Search, iteration_work
from qmkmip.decomposition.pricing.team import Team
from qmkmip.decomposition.pricing.tree import Subtree, can_spare, is_empty, split_off, whole_tree
from qmkmip.decomposition.problem import Problem

_BATCH = 1_000_000  # Units of work between looks at the clock: about 5 ms.
_ROOT_PASSES = 40
_GRACE_SECONDS = 0.1
_MOST_RELAXED = 320  # Items. With more, a node takes a tenth of a second and a search gets nowhere.
_TIGHTER = 0.5
_NODE_SECONDS = 2e-8  # Per work of an iteration. Nodes double with about each spread of depth.
_WHEN_RISING = 8  # Fillings between looks at a threshold that they raise.


class ExactPricer:
    """Searches by upper planes or, once `relaxing`, by the semidefinite relaxation."""

    def __init__(self, problem: Problem, most_bytes: float = math.inf) -> None:
        self.relaxing = False
        self._problem, self._most_bytes = problem, most_bytes
        self._searchers = [Searcher(problem)]
        self._handover = Handover()
        self._spread = problem.unit

    def bounds(self, run: Run, charges: Floats) -> Floats | None:
        """Bound the value of each kind's fillings without any search, unless that runs late."""
        problem, searcher = self._problem, self._searchers[0]
        overtime = run.budget.overtime(run.budget.remaining() + _GRACE_SECONDS)
        by_family: dict[int, float] = {}
        for kind, family in reversed(list(enumerate(problem.families.tolist()))):
            if family not in by_family:  # Its largest knapsack takes the fillings of all.
                if by_family and not overtime.remaining():
                    return None
                by_family[family] = max(
                    searcher.plant(charges, whole_tree(problem, kind), _ROOT_PASSES), 0
                )
        return np.array([by_family[family] for family in problem.families.tolist()], dtype=float)

    def try_relaxing(self, run: Run, charges: Floats, thresholds: Floats) -> bool:
        """Change to the relaxation if it is much tighter than the planes, and say if so."""
        problem, kind = self._problem, len(thresholds) - 1
        subtree = whole_tree(problem, kind)
        if problem.n_items <= _MOST_RELAXED and len(subtree.open):
            root = Root(problem, kind)
            self._spread = root.spread
            if root.spread > LEAST_SPREAD * problem.unit:
                planes = self._searchers[0].plant(charges, subtree, _ROOT_PASSES) - thresholds[kind]
                relaxed = root.solve(run, charges[kind])[1] - thresholds[kind]
                self.relaxing = relaxed < _TIGHTER * planes
        return self.relaxing

    def top(self, run: Run, charges: Floats) -> float:
        """Estimate the value at which a search by the relaxation ends at its root."""
        kind = len(charges) - 1
        return Root(self._problem, kind).solve(run, charges[kind])[1]

    def guess_seconds(self, run: Run, depth: float) -> float:
        """Guess the time of a search by the relaxation that goes this far below its top."""
        doublings = min(max(depth / self._spread, 0), 60)
        return float(
            2**doublings * _NODE_SECONDS * iteration_work(self._problem.n_items) / run.threads
        )

    def run(self, run: Run, enumeration: Enumeration) -> Enumeration:
        """Carry out `enumeration` until it is complete, abandoned or out of time, and return it."""
        started = run.budget.elapsed()
        search = self._by_relaxation if self.relaxing else self._by_planes
        enumeration.complete = search(run, enumeration) and not enumeration.abandoned
        enumeration.seconds = run.budget.elapsed() - started
        return enumeration

    def _by_planes(self, run: Run, enumeration: Enumeration) -> bool:
        kinds = range(len(self._problem.limits))
        team = Team(enumeration, [whole_tree(self._problem, kind) for kind in kinds])
        # Most enumerations end within one batch, which is not worth starting threads for.
        _descend(team, self._searchers[0], run, alone=True)
        if not team.is_over(run):
            run.in_parallel([functools.partial(_descend, team, each) for each in self._crew(run)])
        return team.unfinished == 0

    def _by_relaxation(self, run: Run, enumeration: Enumeration) -> bool:
        search = Search(self._problem, enumeration, self._handover, self._most_bytes)
        run.in_parallel([functools.partial(search.work, each) for each in self._crew(run)])
        return search.team.unfinished == 0

    def _crew(self, run: Run) -> list[Searcher]:
        missing = run.threads - len(self._searchers)
        self._searchers += [Searcher(self._problem) for _ in range(missing)]
        return self._searchers[: run.threads]


def _descend(team: Team[Subtree], searcher: Searcher, run: Run, alone: bool = False) -> None:
    """Search subtrees until the enumeration is over. `alone` hands all back after one batch."""
    enumeration, tree = team.enumeration, searcher.tree
    most = None if enumeration.rise is None else _WHEN_RISING
    for subtree in team.tasks(run):
        kind = subtree.kind
        searcher.plant(enumeration.charges, subtree, _ROOT_PASSES)
        while not is_empty(tree):
            if team.is_over(run):
                return
            words, values, work = searcher.search(enumeration.thresholds[kind], _BATCH, most)
            team.report(kind, work, (words, values))
            if alone and enumeration.work >= _BATCH and run.threads > 1:
                while not is_empty(tree):
                    team.put(split_off(tree, kind))
                team.finished()
                return
            if run.threads > 1 and not alone and team.is_hungry and can_spare(tree):
                team.put(split_off(tree, kind))
        team.finished()
