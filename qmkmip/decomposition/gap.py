"""Enumerate the columns in part of the gap and pack them.

A solution within `reach` of the dual total only uses columns whose reduced cost is within `reach`.
Once those are packed, every better solution is below `total - reach`.
"""

from __future__ import annotations

import math

from qmkmip.core.run import Run
from qmkmip.decomposition.columns import Columns, word_count
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.packing.cuts import Listing, with_cuts
from qmkmip.decomposition.packing.search import pack
from qmkmip.decomposition.packing.unlisted import pack_with_unlisted
from qmkmip.decomposition.policy import Policy
from qmkmip.decomposition.pricing.enumeration import Enumeration
from qmkmip.decomposition.problem import Problem

_STRIDE = 0.06  # Of a knapsack's profit: the most by which one enumeration outreaches the last.
_PACKING_WORK = 3e8  # Packing gets this and a multiple of the enumeration's work.
_QUICK_WORK = 1e7  # What a packing gets before cuts are tried, besides a share of that.
_MOST_FOR_CUTS = 1_000_000  # Columns.
_SORTING_SECONDS = 4e-7  # Per column. Sorting cannot be interrupted.
_SHARE_PER_KNAPSACK = 0.03  # With many knapsacks, a longer list is cheaper than all their sets.
_MOST_KNAPSACKS = 20
_ALLOWANCE_STEP, _ITS_COST = 1.35, 2.5  # From one allowance to the next, and likewise the time.
_SHARE_IF_LAST, _SHARE_OTHERWISE = 2.0, 0.7  # Of an enumeration's time, for unlisted fillings.


def stride(problem: Problem, total: float) -> float:
    """Return the reach of a first list that is seldom too long."""
    earned = abs(total - problem.offset) / problem.counts.sum()
    return float(_STRIDE * max(earned, problem.unit / 2))


class Gap:
    """Chooses how far to list columns, and packs them, for one set of item duals.

    Where lists are dear, `pack_with_unlisted` lets each settle an `allowance` beyond its reach.
    """

    def __init__(self, problem: Problem, policy: Policy) -> None:
        self._problem, self._policy = problem, policy
        self._knapsacks = int(problem.counts.sum())
        self._allowance = 0.0
        # The share of the gap that the allowance is expected to reach.
        hope = 0.499 - _SHARE_PER_KNAPSACK * max(self._knapsacks - 5, 0)
        self._hope = hope if 1 < self._knapsacks <= _MOST_KNAPSACKS else 0.0

    def last_reach(self, run: Run, duals: Duals, is_dear: bool) -> float:
        """Return the reach of a list that should end the proof."""
        width = self._width(run, duals)
        spared = max(self._hope * width * is_dear, min(0.999 * self._allowance, 0.499 * width))
        return width - spared

    def next_reach(self, run: Run, duals: Duals, listed: float, is_dear: bool) -> float:
        """Go for the last list if it is not much beyond what is `listed`, or else in strides."""
        reach = self.last_reach(run, duals, is_dear)
        step = max(stride(self._problem, duals.total(self._problem)), listed)
        return reach if reach <= listed + 1.5 * step else listed + step

    def enumeration(self, duals: Duals, reach: float, threads: int) -> Enumeration:
        """Return the enumeration of the columns within `reach`. It gives up at the memory limit."""
        problem = self._problem
        # Sorting needs a second copy; after it, each thread has a stack of numbers and costs.
        bytes_each = 2 * (8 * word_count(problem.n_items) + 10) + 16 + 20 * threads
        most = math.inf if self._policy.exhaustive else self._policy.most_bytes / bytes_each
        thresholds = duals.knapsacks - reach - duals.noise(problem, reach)
        return Enumeration(duals.charges(problem), thresholds, most=most)

    def pack(
        self, run: Run, duals: Duals, enumeration: Enumeration, reach: float, is_dear: bool
    ) -> float | None:
        """Pack a complete enumeration. Return the reach within which no solution was missed."""
        if enumeration.found * _SORTING_SECONDS > run.budget.remaining() + 0.2:
            return None
        columns, width = enumeration.take_columns(), self._width(run, duals)
        if is_dear and 1 < self._knapsacks <= _MOST_KNAPSACKS:
            share = _SHARE_IF_LAST if 2 * reach >= width else _SHARE_OTHERWISE
            self._raise_allowance(
                run.part(share * enumeration.seconds + 0.1), duals, columns, reach
            )
        covered = reach + self._allowance
        return (
            covered if self._pack_listed(run, duals, columns, covered, enumeration.work) else None
        )

    def _raise_allowance(self, run: Run, duals: Duals, columns: Columns, reach: float) -> None:
        """Raise it in steps, as far as the list, the gap and the time go."""
        step = _ALLOWANCE_STEP ** max(9 / (self._knapsacks + 1), 1)
        while self._allowance < (goal := min(reach, (self._width(run, duals) - reach) * 1.001)):
            allowance, left = max(step * self._allowance, goal / 4), run.budget.remaining()
            allowance = goal if allowance * step**0.5 > goal else allowance
            if pack_with_unlisted(run, self._problem, duals, columns, allowance):
                self._allowance = allowance
            spent = left - run.budget.remaining()
            is_over = run.done() or _ITS_COST * spent >= run.budget.remaining()
            if self._allowance < goal and is_over:
                self._hope = 0.0
                return

    def _width(self, run: Run, duals: Duals) -> float:
        return duals.width(self._problem, run.record.target())

    def _pack_listed(
        self, run: Run, duals: Duals, columns: Columns, reach: float, listing_work: int
    ) -> bool:
        """Say whether every solution of these columns within `reach` has been considered."""
        problem = self._problem
        floor = duals.total(problem) - reach
        # The best solution rarely has a column of large reduced cost, so it may be among these.
        if pack(run, problem, duals, columns, -math.inf, _QUICK_WORK + listing_work / 20):
            return True
        if len(columns.kinds) <= _MOST_FOR_CUTS:
            columns, duals = with_cuts(run, problem, Listing(columns, duals), floor)
        work = math.inf if self._policy.exhaustive else _PACKING_WORK + 30 * listing_work
        return pack(run, problem, duals, columns, floor, work)
