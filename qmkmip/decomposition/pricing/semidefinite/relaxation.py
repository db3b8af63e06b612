"""Bound a subtree by the semidefinite relaxation, or split it where that does most good."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qmkmip.core.run import Run
from qmkmip.core.types import Ints, Singles
from qmkmip.decomposition.pricing.semidefinite import admm
from qmkmip.decomposition.pricing.semidefinite.certificate import majorise, maximum
from qmkmip.decomposition.pricing.semidefinite.loading import Terms, inherit, load_subtree
from qmkmip.decomposition.pricing.semidefinite.workspace import (
    COVARIANCE,
    CURVATURE,
    MEAN,
    MOST_ROWS,
    PROFITS,
    SLOPE,
    Memory,
    Workspace,
)

MOST_ITEMS = 320  # Past this a node takes a tenth of a second, and a search gets nowhere.

# These were chosen to minimise the work of whole searches on random instances.
_STEP = 0.185  # Over the spread of the profits.
_GROWTH, _GROWING_ITERATIONS = 1.07, 20  # A longer step makes the duals feasible sooner.
_LEAST_ITERATIONS, _MOST_ITERATIONS = 4, 30
_HOPE = 0.08  # In doubts: how far below the threshold an estimate must be to go on iterating.
_COLD_ROUNDS, _COLD_ITERATIONS, _COLD_STEP = 3, 16, 0.5


class Solution(NamedTuple):
    """A relaxation that did not prune its subtree, from which the two children start."""

    items: Ints
    matrices: Singles  # The covariance and the curvature.
    vectors: Singles  # The mean and the slope.
    place: int  # Of the item to branch on.
    estimate: float  # Of the relaxation's optimum. It is no bound.


class Relaxation:
    """Solves one subtree after another, for one thread."""

    def __init__(self, items: int) -> None:
        self._memory = Memory(items + MOST_ROWS)
        self.iterations = 0

    def solve(
        self,
        run: Run,
        terms: Terms,
        chosen: Ints,
        items: Ints,
        parent: Solution | None,
        threshold: float,
    ) -> Solution | None:
        """Return None only if no filling of `chosen` and some open `items` reaches `threshold`."""
        count, rows = len(items), len(terms.limits)
        work = self._memory.workspace(count + rows)
        value, step = load_subtree(work, terms, chosen, items), _STEP / terms.spread
        if parent is None or not math.isfinite(parent.estimate):
            self._start_cold(run, work, terms, items, step * _COLD_STEP)
        else:
            places = np.append(np.searchsorted(parent.items, items), len(parent.items) + _SLACKS[:rows])
            taken = bool(len(chosen) and chosen[-1] == parent.items[parent.place])
            inherit(work, parent.matrices, parent.vectors, places, parent.place, taken)
        admm.begin(work, count, rows, step)
        for done in range(1, _MOST_ITERATIONS + 1):
            growth = _GROWTH if done <= _GROWING_ITERATIONS else 1.0
            admm.iterate(work, count, rows, step, growth)
            step *= growth
            self.iterations += 1
            if done % 2:  # Over-relaxation makes the iterates swing.
                continue
            constant, height = majorise(work, count, rows, value)
            means = work.vectors[MEAN, :count]
            variance = float(means @ (1 - means)) + 0.01
            if _is_below(work, count, constant, threshold - height, variance, threshold):
                return None
            estimate = height - admm.measure_spread(work, count + rows)
            hope = _HOPE * (1 + done / _MOST_ITERATIONS) * terms.spread * variance
            if (done >= _LEAST_ITERATIONS and not estimate < threshold - hope) or run.done():
                break
        matrices, vectors = work.matrices[: CURVATURE + 1].copy(), work.vectors[: SLOPE + 1].copy()
        return Solution(items, matrices, vectors, _branching_place(work, count), estimate)

    def _start_cold(self, run: Run, work: Workspace, terms: Terms, items: Ints, step: float) -> None:
        """Start from independent items, and iterate with a centre that follows the mean."""
        count, rows = len(items), len(terms.limits)
        share = 0.5
        if rows and (load := terms.amounts[0, items].sum()) > 0:
            share = float(np.clip(terms.limits[0] / load, 0.02, 0.5))
        diagonal, curvature = np.arange(count), terms.spread * count**0.5
        work.vectors[MEAN, :count], work.vectors[SLOPE, :count] = share, share * curvature
        work.matrices[COVARIANCE, diagonal, diagonal] = share * (1 - share)
        work.matrices[CURVATURE, diagonal, diagonal] = curvature
        for _ in range(_COLD_ROUNDS):
            admm.begin(work, count, rows, step)
            for _ in range(_COLD_ITERATIONS):
                admm.iterate(work, count, rows, step, 1.0)
                if run.done():
                    break
            admm.measure_spread(work, count + rows)


_SLACKS = np.arange(MOST_ROWS)


def _is_below(
    work: Workspace, items: int, constant: float, room: float, variance: float, threshold: float
) -> bool:
    """Look for a shift that makes the curvature definite, and costs less than the `room`."""
    shift = 0.8 * room / (variance + 0.04 * items)
    for _ in range(3 if room > 0 else 0):
        bound = maximum(work, items, constant, shift)
        if bound < threshold or bound == math.inf:
            return bound < threshold
        shift *= min(max(room / (bound - threshold + room), 0.2), 0.8)
    return False


def _branching_place(work: Workspace, items: int) -> int:
    """Prefer an undecided item that moves many others with it, and has much profit at stake."""
    covariance, means = work.matrices[COVARIANCE, :items], work.vectors[MEAN, :items]
    with np.errstate(all="ignore"):
        variance = means * (1 - means) + 1e-4
        influence = np.einsum("ij,ij->i", covariance, covariance) / (variance**2 + 1e-3)
        stake = np.abs(np.einsum("ij,ij->i", covariance, work.matrices[PROFITS, :items])) / variance
        curvature = np.abs(work.matrices[CURVATURE].diagonal()[:items])
        score = variance * influence**1.2 * (stake + 1e-6) ** 0.67 * curvature * (1 + means)
    return int(score.argmax())
