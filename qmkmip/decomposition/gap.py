"""Enumerate the columns in part of the gap and pack them.

A solution within `reach` of the dual total only uses columns whose reduced cost is within `reach`.
Once those are packed, every better solution is below `total - reach`.
"""

from __future__ import annotations

import math

from qmkmip.core.run import Run
from qmkmip.decomposition.columns import word_count
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.packing.cuts import Listing, with_cuts
from qmkmip.decomposition.packing.search import pack
from qmkmip.decomposition.policy import Policy
from qmkmip.decomposition.pricing.enumeration import Enumeration
from qmkmip.decomposition.problem import Problem

_PACKING_WORK = 3e8  # Packing gets this and a multiple of the enumeration's work.
_QUICK_WORK = 1e7  # What a packing gets before cuts are tried, besides a share of that.
_MOST_FOR_CUTS = 1_000_000  # Columns.
_SORTING_SECONDS = 4e-7  # Per column. Sorting cannot be interrupted.


def gap_enumeration(
    problem: Problem, duals: Duals, reach: float, policy: Policy, threads: int
) -> Enumeration:
    """Return the enumeration for all columns within `reach`, which gives up at the memory limit."""
    # Sorting needs a second copy; after it, each thread has a stack of numbers and costs.
    bytes_each = 2 * (8 * word_count(problem.n_items) + 10) + 16 + 20 * threads
    most = math.inf if policy.exhaustive else policy.most_bytes / bytes_each
    return Enumeration(
        duals.charges(problem), duals.knapsacks - reach - duals.noise(problem, reach), most=most
    )


def pack_enumerated(
    run: Run, problem: Problem, duals: Duals, enumeration: Enumeration, reach: float, policy: Policy
) -> bool:
    """Pack a complete enumeration, and say whether every solution within `reach` was considered."""
    if enumeration.found * _SORTING_SECONDS > run.budget.remaining() + 0.2:
        return False
    columns, floor = enumeration.take_columns(), duals.total(problem) - reach
    quick = _QUICK_WORK + enumeration.work / 5
    # The best solution rarely has a column of large reduced cost, so it may be among these.
    if pack(run, problem, duals, columns, -math.inf, quick):
        return True
    if len(columns.kinds) <= _MOST_FOR_CUTS:
        columns, duals = with_cuts(run, problem, Listing(columns, duals), floor)
    work = math.inf if policy.exhaustive else _PACKING_WORK + 30 * enumeration.work
    return pack(run, problem, duals, columns, floor, work)
