"""The proof for one problem: find duals, certify them, enumerate the gap's columns, pack them.

For item duals y, and knapsack duals v that leave no filling a negative reduced cost, no
solution earns more than `sum(y) + sum(v)`. Only a complete enumeration ever establishes such a v.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qmkmip.core.run import Run
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.gap import gap_enumeration, pack_enumerated
from qmkmip.decomposition.master.diving import dive
from qmkmip.decomposition.master.generation import Generator
from qmkmip.decomposition.master.restricted import Master
from qmkmip.decomposition.policy import Policy
from qmkmip.decomposition.pricing.enumeration import Enumeration
from qmkmip.decomposition.pricing.exact import ExactPricer
from qmkmip.decomposition.pricing.thresholds import ThresholdSchedule
from qmkmip.decomposition.problem import Problem
from qmkmip.decomposition.root import log_fillings

_TOLERATED_SHARE = 0.1  # Of the gap, by which inexact duals may widen it.
_GENERATION_SHARE = 0.5  # Of the remaining time, before the best duals so far are certified.
_PROBING_SHARE = 0.02  # The same at first, when the proof may be given up.
_WORK_PER_PATIENCE = 4_000_000  # Exact pricing lost to a missed column makes tabu try harder.
_STRIDE = 0.06  # Of a knapsack's profit: the most by which one enumeration outreaches the last.


class Node:
    """No solution of `problem` that beats the record's best has a profit above `bound`."""

    def __init__(
        self,
        problem: Problem,
        policy: Policy,
        bound: float,
        on_progress: Callable[[float], object],
    ) -> None:
        self.problem = problem
        self.bound = bound
        self.master = Master(problem)
        self.needs_branching = False
        self.duals: Duals | None = None  # The best that leave no reduced cost negative.
        self._on_progress = on_progress
        self._pricer = ExactPricer(problem)
        self._policy = policy
        self._schedule = ThresholdSchedule(policy)
        self._may_dive = policy.heuristic.is_present

    def is_closed(self, run: Run) -> bool:
        """Say whether the problem is known to hold no better solution."""
        return self.bound < run.record.target()

    def prove(self, run: Run) -> None:
        """Lower the bound until the node is closed, needs branching, or time is up."""
        duals = self._certified_duals(run)
        if duals is not None:
            self._close_gap(run, duals)

    def _lower(self, duals: Duals, reach: float = 0.0) -> None:
        bound = duals.total(self.problem) - reach + duals.noise(self.problem, reach)
        if not reach and bound <= self.bound:
            self.duals = duals
        self.bound = min(self.bound, bound)
        self._on_progress(self.bound)

    def _certified_duals(self, run: Run) -> Duals | None:
        """Alternate heuristic and exact pricing until the exact one confirms the duals."""
        problem = self.problem
        generator = Generator(self.master, run.seed, problem.fillings_of(run.record.assignment))
        share = _PROBING_SHARE if self._policy.may_give_up else _GENERATION_SHARE
        tolerance = 1e-9 * problem.unit + problem.noise
        # The dearer exact pricing is, the harder the heuristic tries first.
        patience = int(np.clip(log_fillings(run.instance) - 16, 0, 10))
        while not run.done() and not self.is_closed(run):
            self._policy.heuristic.catch_up(run)
            part = run.part(share * run.budget.remaining())
            converged = generator.converge(part, patience, run.record.target())
            share = min(3 * share, _GENERATION_SHARE)
            duals = converged or generator.best_guess()
            run.record.add_solution(self.master.rounded(), "decomposition")
            if converged:
                self._dive_if_far(run, converged.total(problem))
            enumeration = self._certify(run, duals, tolerance)
            if enumeration is None:
                return None
            if enumeration.complete and converged:
                return duals._replace(knapsacks=enumeration.thresholds)
            columns = enumeration.take_columns()
            added = self.master.add(
                columns.fillings(problem.n_items), columns.kinds.astype(np.int64)
            )
            if converged:  # A growing tolerance ends the loop whatever the master does.
                tolerance *= 1.2 if added else 100
                patience = min(patience + enumeration.work // _WORK_PER_PATIENCE, 10)
        return None

    def _dive_if_far(self, run: Run, total: float) -> None:
        """Dive, once, if the gap is too wide for a few enumerations to reach a better solution."""
        if self._may_dive and total - run.record.target() > 3 * self._stride(total):
            self._may_dive = False
            dive(run.part(run.budget.remaining() / 2), self.master)

    def _certify(self, run: Run, duals: Duals, tolerance: float) -> Enumeration | None:
        """Return an enumeration that confirms the duals or refutes them badly, if time allows."""
        problem = self.problem
        knapsacks = problem.counts.sum()
        gap = (duals.total(problem) - run.record.target()) / knapsacks
        noise, charges = duals.noise(problem), duals.charges(problem)
        tolerance += noise - problem.noise
        # Where the dual total is below the target, the room between them is there to be used.
        thresholds = duals.knapsacks + max(-0.9 * gap, tolerance)
        alarm = thresholds + max(_TOLERATED_SHARE * gap, tolerance)

        def attempt(part: Run, height: float) -> Enumeration:
            enumeration = Enumeration(charges, thresholds + height, noise, alarm)
            if self._pricer.run(part, enumeration).complete:
                self._lower(duals._replace(knapsacks=enumeration.thresholds))
            return enumeration

        bounds = self._pricer.bounds(run, charges)
        if bounds is None:
            return None
        self._lower(duals._replace(knapsacks=bounds))
        return self._schedule.descend(run, attempt, float((bounds - thresholds).max()))

    def _close_gap(self, run: Run, duals: Duals) -> None:
        """Enumerate and pack ever more of the gap."""
        reach = 0.0
        while not run.done() and not self.is_closed(run):
            planned = self._next_reach(run, duals, reach)
            self._policy.heuristic.catch_up(run, self._schedule.forecast(-planned) or 0)
            if self.is_closed(run):
                return
            reach = self._next_reach(run, duals, reach)
            if not self._enumerate_and_pack(run, duals, reach):
                self.needs_branching = not run.done()
                return
            self._lower(duals, reach)

    def _next_reach(self, run: Run, duals: Duals, covered: float) -> float:
        """Go for the whole gap if it is narrow and affordable, and otherwise in stages."""
        total = duals.total(self.problem)
        gap = total - run.record.target()
        gap += 3 * duals.noise(self.problem, gap)
        stride = max(self._stride(total), covered)
        reach = gap if gap <= covered + 1.5 * stride else covered + stride
        if (self._schedule.forecast(-reach) or 0) > run.budget.remaining():
            return -self._schedule.next_height(run, -covered, -reach)
        return reach

    def _stride(self, total: float) -> float:
        problem = self.problem
        earned = abs(total - problem.offset) / problem.counts.sum()
        return float(_STRIDE * max(earned, problem.unit / 2))

    def _enumerate_and_pack(self, run: Run, duals: Duals, reach: float) -> bool:
        """Say whether every solution within `reach` has been considered."""
        enumeration = self._pricer.run(
            run, gap_enumeration(self.problem, duals, reach, self._policy, run.threads)
        )
        if not enumeration.complete:
            return False
        self._schedule.observe(-reach, enumeration)
        return pack_enumerated(run, self.problem, duals, enumeration, reach, self._policy)
