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
_UNLISTED_SHARE = 2.0  # Of the enumeration's time, for the solutions with an unlisted filling.


class Gap:
    """Chooses how far to list columns, and packs them."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        self._problem, self._policy = problem, policy
        # How much of the gap a dear list spans. The rest is left to `pack_with_unlisted`.
        knapsacks = int(problem.counts.sum())
        share = 0.5 + _SHARE_PER_KNAPSACK * max(knapsacks - 5, 0)
        self._listed_share = min(share, 1.0) if knapsacks > 1 else 1.0
        self._is_dear = False

    def last_reach(self, run: Run, duals: Duals, is_dear: bool) -> float:
        """Return the reach of a list that ends the proof."""
        return self._width(run, duals) * (self._listed_share * (1 + 1e-3) if is_dear else 1)

    def next_reach(self, run: Run, duals: Duals, listed: float, is_dear: bool) -> float:
        """Go for the last list if it is not much beyond what is `listed`, or else in strides."""
        self._is_dear = is_dear
        reach = self.last_reach(run, duals, is_dear)
        stride = max(self.stride(duals.total(self._problem)), listed)
        return reach if reach <= listed + 1.5 * stride else listed + stride

    def stride(self, total: float) -> float:
        """Return the reach of a first list that is seldom too long."""
        problem = self._problem
        earned = abs(total - problem.offset) / problem.counts.sum()
        return float(_STRIDE * max(earned, problem.unit / 2))

    def enumeration(self, duals: Duals, reach: float, threads: int) -> Enumeration:
        """Return the enumeration of the columns within `reach`. It gives up at the memory limit."""
        problem = self._problem
        # Sorting needs a second copy; after it, each thread has a stack of numbers and costs.
        bytes_each = 2 * (8 * word_count(problem.n_items) + 10) + 16 + 20 * threads
        most = math.inf if self._policy.exhaustive else self._policy.most_bytes / bytes_each
        thresholds = duals.knapsacks - reach - duals.noise(problem, reach)
        return Enumeration(duals.charges(problem), thresholds, most=most)

    def pack(self, run: Run, duals: Duals, enumeration: Enumeration, reach: float) -> float | None:
        """Pack a complete enumeration. Return the reach within which no solution was missed."""
        if enumeration.found * _SORTING_SECONDS > run.budget.remaining() + 0.2:
            return None
        columns, width = enumeration.take_columns(), self._width(run, duals)
        with_unlisted = self._is_dear and self._listed_share < 1 and reach < width
        covered = min(2 * reach, width) if with_unlisted else reach
        if not self._pack_listed(run, duals, columns, covered, enumeration.work):
            return None
        covered = min(covered, max(self._width(run, duals), reach))
        if covered > reach:
            part = run.part(_UNLISTED_SHARE * enumeration.seconds + 0.1)
            if not pack_with_unlisted(part, self._problem, duals, columns, reach, covered):
                self._listed_share = min(self._listed_share + 0.25, 1.0)
                return reach
        return covered

    def _width(self, run: Run, duals: Duals) -> float:
        gap = duals.total(self._problem) - run.record.target()
        return gap + 3 * duals.noise(self._problem, gap)

    def _pack_listed(
        self, run: Run, duals: Duals, columns: Columns, reach: float, listing_work: int
    ) -> bool:
        """Say whether every solution of these columns within `reach` has been considered."""
        problem = self._problem
        floor = duals.total(problem) - reach
        # The best solution rarely has a column of large reduced cost, so it may be among these.
        if pack(run, problem, duals, columns, -math.inf, _QUICK_WORK + listing_work / 5):
            return True
        if len(columns.kinds) <= _MOST_FOR_CUTS:
            columns, duals = with_cuts(run, problem, Listing(columns, duals), floor)
        work = math.inf if self._policy.exhaustive else _PACKING_WORK + 30 * listing_work
        return pack(run, problem, duals, columns, floor, work)
