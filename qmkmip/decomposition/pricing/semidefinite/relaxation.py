"""Bound a subtree by the semidefinite relaxation, or split it where that does most good."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qmkmip.core.run import Run
from qmkmip.core.types import Floats, Ints, Singles
from qmkmip.decomposition.pricing.semidefinite import admm
from qmkmip.decomposition.pricing.semidefinite.branching import branching_place
from qmkmip.decomposition.pricing.semidefinite.certificate import majorise, maximum
from qmkmip.decomposition.pricing.semidefinite.loading import (
    Terms,
    charged_own,
    inherit,
    load_subtree,
    make_terms,
)
from qmkmip.decomposition.pricing.semidefinite.workspace import (
    COVARIANCE,
    CURVATURE,
    GAINS,
    MEAN,
    MOST_ROWS,
    SLOPE,
    Memory,
    Workspace,
)
from qmkmip.decomposition.pricing.tree import Subtree, whole_tree
from qmkmip.decomposition.problem import Problem

# These were chosen to minimise the work of whole searches on random instances.
_STEP = 0.185  # Over the spread of the profits.
_GROWTH, _GROWING_ITERATIONS = 1.07, 20  # A longer step makes the duals feasible sooner.
_LEAST_ITERATIONS, _MOST_ITERATIONS = 4, 30
_HOPE = 0.08  # Per spread and variance: how far below the threshold an estimate is worth proving.
_COLD_ROUNDS, _COLD_ITERATIONS, _COLD_STEP = 3, 16, 0.09


class Solution(NamedTuple):
    """A relaxation that did not prune its subtree, from which the two children start."""

    items: Ints
    matrices: Singles  # The covariance and the curvature.
    vectors: Singles  # The mean and the slope.
    estimate: float  # Of the relaxation's optimum. It is no bound.
    place: int  # Of the item to branch on, or -1 for a start without branching.
    value_with: float  # At least the value of the chosen items with that one.


class Relaxation:
    """Solves one subtree after another, for one thread. Values are in `Problem.unit`."""

    def __init__(self, items: int) -> None:
        self._memory = Memory(items + MOST_ROWS)
        self.iterations = 0

    def solve(
        self, run: Run, terms: Terms, subtree: Subtree, parent: Solution | None, threshold: float
    ) -> Solution | None:
        """Return None only if no filling of the subtree reaches `threshold`."""
        (_, chosen, items), rows = subtree, len(terms.limits)
        work, count = self._memory.workspace(len(items) + rows), len(items)
        value, step = load_subtree(work, terms, chosen, items), _STEP / terms.spread
        if parent is None or not math.isfinite(parent.estimate):
            self._start_cold(run, work, terms, items)
        else:
            taken = bool(len(chosen) and chosen[-1] == parent.items[parent.place])
            start = parent.matrices, parent.vectors, parent.items
            inherit(work, *start, items, rows, parent.place, taken)
        admm.begin(work, count, rows, step)
        for done in range(2, _MOST_ITERATIONS + 1, 2):  # Over-relaxed iterates swing.
            growth = _GROWTH if done <= _GROWING_ITERATIONS else 1.0
            step = self._iterate(work, count, rows, step, growth)
            constant, height, variance = majorise(work, count, rows, value)
            shift = (threshold - height) * 0.8 / (variance + 0.04 * count)
            if _is_below(work, count, constant, height, shift, threshold):
                return None
            estimate = height - admm.measure_spread(work, count + rows)
            hope = _HOPE * (1 + done / _MOST_ITERATIONS) * terms.spread * variance
            if (done >= _LEAST_ITERATIONS and not estimate < threshold - hope) or run.done():
                break
        place = branching_place(work, count)
        matrices, vectors = work.matrices[: CURVATURE + 1].copy(), work.vectors[: SLOPE + 1].copy()
        value_with = math.nextafter(value + work.exact_vectors[GAINS, place], math.inf)
        return Solution(items, matrices, vectors, estimate, place, value_with)

    def _iterate(self, work: Workspace, items: int, rows: int, step: float, growth: float) -> float:
        for _ in range(2):
            admm.iterate(work, items, rows, step, growth)
            step *= growth
        self.iterations += 2
        return step

    def _start_cold(self, run: Run, work: Workspace, terms: Terms, items: Ints) -> None:
        """Start from independent items, and iterate with a centre that follows the mean."""
        count, rows, share = len(items), len(terms.limits), 0.5
        if rows and (load := terms.amounts[0, items].sum()) > 0:
            share = min(max(terms.limits[0] / load, 0.02), 0.5)
        diagonal, curvature = np.arange(count), terms.spread * count**0.5
        work.vectors[MEAN, :count], work.vectors[SLOPE, :count] = share, share * curvature
        work.matrices[COVARIANCE, diagonal, diagonal] = share * (1 - share)
        work.matrices[CURVATURE, diagonal, diagonal] = curvature
        step = _COLD_STEP / terms.spread
        for _ in range(_COLD_ROUNDS):
            admm.begin(work, count, rows, step)
            for _ in range(_COLD_ITERATIONS // 2):
                self._iterate(work, count, rows, step, 1.0)
                if run.done():
                    break
            admm.measure_spread(work, count + rows)


class Root:
    """Estimates the relaxation of all fillings of one kind, as their duals change."""

    def __init__(self, problem: Problem, kind: int) -> None:
        self._problem, self._subtree = problem, whole_tree(problem, kind)
        self._terms = make_terms(problem, kind, np.zeros(problem.n_items))
        self._relaxation = Relaxation(problem.n_items)
        self._last: Solution | None = None
        self.spread = self._terms.spread * problem.unit

    def solve(self, run: Run, charges: Floats) -> tuple[Floats, float]:
        """Return how much of each item the relaxation takes, and its value. That is no bound."""
        problem, subtree = self._problem, self._subtree
        terms = self._terms._replace(own=charged_own(problem, subtree.kind, charges))
        solution = self._relaxation.solve(run, terms, subtree, self._last, -math.inf)
        assert solution is not None
        self._last, point = solution._replace(place=-1), np.zeros(problem.n_items)
        point[subtree.open] = solution.vectors[MEAN, : len(subtree.open)]
        return point, solution.estimate * problem.unit


def _is_below(
    work: Workspace, items: int, constant: float, height: float, shift: float, threshold: float
) -> bool:
    """Look for a shift that makes the curvature definite, and leaves the bound low enough."""
    for _ in range(3 if shift > 0 else 0):
        bound = maximum(work, items, constant, shift)
        if bound < threshold or bound == math.inf:
            return bound < threshold
        shift *= min(max((threshold - height) / (bound - height), 0.2), 0.8)
    return False
