"""The proof for one problem: find duals, enumerate the columns in their gap, and pack those.

For item duals y, and knapsack duals v that leave no filling a negative reduced cost, no
solution earns more than `sum(y) + sum(v)`. Only a complete enumeration ever establishes such a v.
Its threshold lies at some height above the proposed v, or below it, where it also lists columns.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qmkmip.core.run import Run
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.gap import Gap
from qmkmip.decomposition.master.centring import centred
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
_CENTRING_SHARE = 0.3  # Of the remaining time, and of a first guess at that of exact pricing.
_WORK_PER_PATIENCE = 4_000_000  # Exact pricing lost to a missed column makes tabu try harder.
_FIRST_PATIENCE, _MOST_PATIENCE = 4, 10
_MOST_REFUTING = 1_000  # Columns that the master takes from one enumeration.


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
        self._gap = Gap(problem, policy)
        self._may_dive = policy.heuristic.is_present

    def is_closed(self, run: Run) -> bool:
        """Say whether the problem is known to hold no better solution."""
        return self.bound < run.record.target()

    def prove(self, run: Run) -> None:
        """Lower the bound until the node is closed, needs branching, or time is up."""
        problem = self.problem
        generator = Generator(self.master, run.seed, problem.fillings_of(run.record.assignment))
        share = _PROBING_SHARE if self._policy.may_give_up else _GENERATION_SHARE
        tolerance = 1e-9 * problem.unit + problem.noise
        # The dearer exact pricing is, the harder the heuristic tries first.
        patience = int(np.clip(log_fillings(run.instance) - 16, 0, _FIRST_PATIENCE))
        while not run.done() and not self.is_closed(run):
            self._policy.heuristic.catch_up(run)
            part = run.part(share * run.budget.remaining())
            converged = generator.converge(part, patience, run.record.target())
            share = min(3 * share, _GENERATION_SHARE)
            run.record.add_solution(self.master.rounded(), "decomposition")
            if converged:
                self._dive_if_far(run, converged.total(problem))
            duals = converged or generator.best_guess()
            enumeration = self._pursue(run, duals, tolerance, bool(converged))
            if enumeration is None:
                return
            columns = enumeration.take_columns().select(slice(_MOST_REFUTING))
            added = self.master.add(
                columns.fillings(problem.n_items), columns.kinds.astype(np.int64)
            )
            if converged:  # A growing tolerance ends the loop whatever the master does.
                tolerance *= 1.2 if added else 100
                patience = min(patience + enumeration.work // _WORK_PER_PATIENCE, _MOST_PATIENCE)

    def _pursue(
        self, run: Run, duals: Duals, tolerance: float, converged: bool
    ) -> Enumeration | None:
        """Take the duals as far as they go. Return an enumeration if it calls for others."""
        problem, charges = self.problem, duals.charges(self.problem)
        if (bounds := self._pricer.bounds(run, charges)) is None:
            return None
        self._lower(duals._replace(knapsacks=bounds))
        top = float((bounds - duals.knapsacks).max())
        if not self._schedule.is_dear:
            least = self._least_height(run, duals, tolerance)
            enumeration = self._schedule.descend(
                run,
                lambda part, height: self._certify(part, duals, least + height, tolerance),
                top - least,
                until_dear=True,
            )
            if enumeration and enumeration.complete and converged:
                duals = duals._replace(knapsacks=enumeration.thresholds)
                return self._descend(run, duals, 0.0, tolerance)
            if enumeration or run.done() or not self._schedule.is_dear:
                return enumeration
            if self._pricer.try_relaxing(run, charges, duals.knapsacks):
                self._schedule = ThresholdSchedule(self._policy, is_relaxing=True)
        if self._pricer.relaxing:
            top, left = self._pricer.top(run, charges) - duals.knapsacks[-1], run.budget.remaining()
            if self._policy.may_give_up and self._pricer.guess_seconds(run, top / 4) > left:
                return None
            seconds = _CENTRING_SHARE * min(self._pricer.guess_seconds(run, top + self._gap_each(run, duals)), left)
            duals = centred(run, self.master, duals, seconds)
            top = self._pricer.top(run, duals.charges(problem)) - duals.knapsacks[-1]
        self._schedule.begin(top)
        return self._descend(run, duals, max(self._schedule.lowest_height(top), 0.0), tolerance)

    def _descend(
        self, run: Run, duals: Duals, height: float, tolerance: float
    ) -> Enumeration | None:
        """Enumerate to ever lower heights. Return an enumeration that refutes the duals."""
        schedule, heuristic = self._schedule, self._policy.heuristic
        while not run.done() and not self.is_closed(run):
            heuristic.catch_up(run, schedule.forecast(self._next(run, duals, height, tolerance)) or 0)
            if self.is_closed(run):
                break
            height = self._next(run, duals, height, tolerance)
            if height >= 0:
                enumeration = self._certify(schedule.allowance(run), duals, height, tolerance)
            else:
                enumeration = self._list(run, duals, -height, tolerance)
            if enumeration.is_alarmed:
                return enumeration
            if not enumeration.complete:
                self.needs_branching = height < 0 and not run.done()
                break
            schedule.observe(height, enumeration)
            duals = duals._replace(knapsacks=np.maximum(duals.knapsacks, enumeration.best))
            if height < 0:
                self._lower(duals)
                if (covered := self._gap.pack(run, duals, enumeration, -height)) is None:
                    self.needs_branching = not run.done()
                    break
                self._lower(duals, covered)
            elif height > 0 and schedule.is_out_of_reach(run):
                break
        return None

    def _next(self, run: Run, duals: Duals, height: float, tolerance: float) -> float:
        """Return the height of the next enumeration."""
        schedule, goal = self._schedule, self._least_height(run, duals, tolerance)
        if duals.total(self.problem) + self.problem.counts.sum() * goal >= run.record.target():
            goal = -self._gap.next_reach(run, duals, max(-height, 0.0), schedule.is_dear)
        if schedule.is_dear or (schedule.forecast(goal) or 0) > run.budget.remaining():
            return schedule.next_height(run, height, goal)
        return goal

    def _least_height(self, run: Run, duals: Duals, tolerance: float) -> float:
        """Where the dual total is below the target, the room between them is there to be used."""
        tolerance += duals.noise(self.problem) - self.problem.noise
        return max(-0.9 * self._gap_each(run, duals), tolerance)

    def _gap_each(self, run: Run, duals: Duals) -> float:
        return float((duals.total(self.problem) - run.record.target()) / self.problem.counts.sum())

    def _certify(self, run: Run, duals: Duals, height: float, tolerance: float) -> Enumeration:
        """Search for the best filling above a height, which gives a bound, or for a refutation."""
        problem = self.problem
        alarm = duals.knapsacks + self._least_height(run, duals, tolerance)
        alarm += max(_TOLERATED_SHARE * self._gap_each(run, duals), tolerance)
        thresholds = duals.knapsacks + height
        enumeration = Enumeration(duals.charges(problem), thresholds, duals.noise(problem), alarm)
        if self._price(run, duals, enumeration).complete:
            self._lower(duals._replace(knapsacks=enumeration.thresholds))
        return enumeration

    def _list(self, run: Run, duals: Duals, reach: float, tolerance: float) -> Enumeration:
        """List the columns within `reach`. That meets any filling that refutes the duals too."""
        enumeration = self._gap.enumeration(duals, reach, run.threads)
        enumeration.alarm = duals.knapsacks + self._least_height(run, duals, tolerance)
        return self._price(run, duals, enumeration)

    def _price(self, run: Run, duals: Duals, enumeration: Enumeration) -> Enumeration:
        if self._schedule.is_dear:
            enumeration.forecast = self._schedule.forecast(-self._gap.last_reach(run, duals, True))
        return self._pricer.run(run, enumeration)

    def _lower(self, duals: Duals, reach: float = 0.0) -> None:
        bound = duals.total(self.problem) - reach + duals.noise(self.problem, reach)
        if not reach and bound <= self.bound:
            self.duals = duals
        self.bound = min(self.bound, bound)
        self._on_progress(self.bound)

    def _dive_if_far(self, run: Run, total: float) -> None:
        """Dive, once, if the gap is too wide for a few enumerations to reach a better solution."""
        if self._may_dive and total - run.record.target() > 3 * self._gap.stride(total):
            self._may_dive = False
            dive(run.part(run.budget.remaining() / 2), self.master)
