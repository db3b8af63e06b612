"""Turn proposed duals into ever lower bounds, by enumerations to ever lower thresholds.

For item duals y, and knapsack duals v that leave no filling a negative reduced cost, no
solution earns more than `sum(y) + sum(v)`. Only a complete enumeration ever establishes such a v.
Its threshold has a height above the proposed v. At a negative one, it also lists columns.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qmkmip.core.run import Run
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.gap import Gap
from qmkmip.decomposition.policy import Policy
from qmkmip.decomposition.pricing.enumeration import Enumeration
from qmkmip.decomposition.pricing.exact import ExactPricer
from qmkmip.decomposition.pricing.thresholds import ThresholdSchedule
from qmkmip.decomposition.problem import Problem

_TOLERATED_SHARE = 0.1  # Of the gap, by which inexact duals may widen it.


class Stages:
    """No solution of the problem that beats the record's best has a profit above `bound`."""

    def __init__(
        self,
        problem: Problem,
        policy: Policy,
        pricer: ExactPricer,
        bound: float,
        on_progress: Callable[[float], object],
    ) -> None:
        self.bound = bound
        self.duals: Duals | None = None  # The best that leave no reduced cost negative.
        self.needs_branching = False
        self.schedule = ThresholdSchedule(policy)
        self.tolerance = 1e-9 * problem.unit + problem.noise  # Of a negative reduced cost.
        self._problem, self._policy, self._pricer = problem, policy, pricer
        self._on_progress = on_progress

    def is_closed(self, run: Run) -> bool:
        """Say whether the problem is known to hold no better solution."""
        return self.bound < run.record.target()

    def gap_each(self, run: Run, duals: Duals) -> float:
        """Return the gap between the dual total and the target, per knapsack."""
        return float(
            (duals.total(self._problem) - run.record.target()) / self._problem.counts.sum()
        )

    def first_bound(self, run: Run, duals: Duals) -> float | None:
        """Take the bound that needs no search, and return its height, if time allows."""
        if (bounds := self._pricer.bounds(run, duals.charges(self._problem))) is None:
            return None
        self._lower(duals._replace(knapsacks=bounds))
        return float((bounds - duals.knapsacks).max())

    def certify(
        self, run: Run, duals: Duals, top: float, until_dear: bool = False
    ) -> Enumeration | None:
        """Return an enumeration that confirms the duals or refutes them badly, if time allows."""
        least = self._least_height(run, duals)

        def attempt(part: Run, height: float) -> Enumeration:
            return self._price(part, duals, self._rising(run, duals, least + height))

        return self.schedule.descend(run, attempt, top - least, until_dear)

    def descend(self, run: Run, duals: Duals, top: float) -> Enumeration | None:
        """Go on from the height `top` to the end of the gap, or return a refuting enumeration."""
        schedule, gap = self.schedule, Gap(self._problem, self._policy)
        height = max(schedule.begin(top), 0.0)
        while not run.done() and not self.is_closed(run):
            planned = self._next_height(run, duals, gap, height)
            self._policy.heuristic.catch_up(run, schedule.forecast(planned) or 0)
            if self.is_closed(run):
                break
            height, least = (
                self._next_height(run, duals, gap, height),
                self._least_height(run, duals),
            )
            if height >= 0:
                enumeration = self._rising(run, duals, height)
            else:  # A list meets any filling that refutes the duals too.
                enumeration = gap.enumeration(duals, -height, run.threads)
                enumeration.alarm = duals.knapsacks + least
            enumeration.forecast = schedule.forecast(-gap.last_reach(run, duals, schedule.is_dear))
            self._price(schedule.turn(run) if height > least else run, duals, enumeration)
            if enumeration.is_alarmed:
                return enumeration
            if not enumeration.complete:
                self.needs_branching = enumeration.abandoned and not run.done()
                break
            schedule.observe(height, enumeration)
            met = enumeration.thresholds if 0 <= height <= least else enumeration.best
            duals = duals._replace(knapsacks=np.maximum(duals.knapsacks, met))
            if height < 0 and not self._pack(run, duals, gap, enumeration, -height):
                self.needs_branching = not run.done()
                break
            if height > least and schedule.is_out_of_reach(run):
                break
        return None

    def _next_height(self, run: Run, duals: Duals, gap: Gap, height: float) -> float:
        schedule, goal = self.schedule, self._least_height(run, duals)
        if self.gap_each(run, duals) >= 0:
            goal = -gap.next_reach(run, duals, max(-height, 0.0), schedule.is_dear)
        if schedule.is_dear or (schedule.forecast(goal) or 0) > run.budget.remaining():
            return schedule.next_height(run, height, goal)
        return goal

    def _least_height(self, run: Run, duals: Duals) -> float:
        """Where the dual total is below the target, the room between them is there to be used."""
        tolerance = self.tolerance + duals.noise(self._problem) - self._problem.noise
        return max(-0.9 * self.gap_each(run, duals), tolerance)

    def _rising(self, run: Run, duals: Duals, height: float) -> Enumeration:
        """Return the search for the best filling above a height, or for one that refutes badly."""
        problem = self._problem
        alarm = duals.knapsacks + self._least_height(run, duals)
        alarm += max(_TOLERATED_SHARE * self.gap_each(run, duals), self.tolerance)
        thresholds = duals.knapsacks + height
        return Enumeration(duals.charges(problem), thresholds, duals.noise(problem), alarm)

    def _price(self, run: Run, duals: Duals, enumeration: Enumeration) -> Enumeration:
        """Carry out an enumeration. In the end, no filling is above thresholds that rise."""
        if self._pricer.run(run, enumeration).complete and enumeration.rise is not None:
            self._lower(duals._replace(knapsacks=enumeration.thresholds))
        return enumeration

    def _pack(self, run: Run, duals: Duals, gap: Gap, listing: Enumeration, reach: float) -> bool:
        """Lower the bound by a complete list, and say whether it could be packed."""
        self._lower(duals)
        covered = gap.pack(run, duals, listing, reach, self.schedule.is_dear)
        self._lower(duals, covered or 0.0)
        return covered is not None

    def _lower(self, duals: Duals, reach: float = 0.0) -> None:
        bound = duals.total(self._problem) - reach + duals.noise(self._problem, reach)
        if not reach and bound <= self.bound:
            self.duals = duals
        self.bound = min(self.bound, bound)
        self._on_progress(self.bound)
