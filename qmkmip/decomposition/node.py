"""The proof for one problem: find duals, enumerate the columns in their gap, and pack those."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qmkmip.core.run import Run
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.gap import stride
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
from qmkmip.decomposition.stages import Stages

_GENERATION_SHARE = 0.5  # Of the remaining time, before the best duals so far are certified.
_PROBING_SHARE = 0.02  # The same at first, when the proof may be given up.
_CENTRING_SHARE = 0.3  # Of the remaining time, and of a first guess at that of exact pricing.
_WORK_PER_PATIENCE = 4_000_000  # Exact pricing lost to a missed column makes tabu try harder.
_FIRST_PATIENCE, _MOST_PATIENCE = 4, 10
_MOST_REFUTING = 1_000  # Columns that the master takes from one enumeration.


class Node:
    """Proposes duals for `problem`, until its `stages` have taken some to the end."""

    def __init__(
        self,
        problem: Problem,
        policy: Policy,
        bound: float,
        on_progress: Callable[[float], object],
    ) -> None:
        self.problem = problem
        self.master = Master(problem)
        self._policy = policy
        self._pricer = ExactPricer(problem, policy.most_bytes / 4)
        self.stages = Stages(problem, policy, self._pricer, bound, on_progress)
        self._may_dive = policy.heuristic.is_present

    def prove(self, run: Run) -> None:
        """Lower the bound until the node is closed, needs branching, or time is up."""
        problem, stages = self.problem, self.stages
        generator = Generator(self.master, run.seed, problem.fillings_of(run.record.assignment))
        share = _PROBING_SHARE if self._policy.may_give_up else _GENERATION_SHARE
        # The dearer exact pricing is, the harder the heuristic tries first.
        patience = int(np.clip(log_fillings(run.instance) - 16, 0, _FIRST_PATIENCE))
        while not run.done() and not stages.is_closed(run):
            self._policy.heuristic.catch_up(run)
            part = run.part(share * run.budget.remaining())
            converged = generator.converge(part, patience, run.record.target())
            share = min(3 * share, _GENERATION_SHARE)
            run.record.add_solution(self.master.rounded(), "decomposition")
            if converged:
                self._dive_if_far(run, converged.total(problem))
            if (enumeration := self._pursue(run, generator, converged)) is None:
                return
            columns = enumeration.take_columns().select(slice(_MOST_REFUTING))
            added = self.master.add(
                columns.fillings(problem.n_items), columns.kinds.astype(np.int64)
            )
            if converged:  # A growing tolerance ends the loop whatever the master does.
                stages.tolerance *= 1.2 if added else 100
                patience = min(patience + enumeration.work // _WORK_PER_PATIENCE, _MOST_PATIENCE)

    def _pursue(
        self, run: Run, generator: Generator, converged: Duals | None
    ) -> Enumeration | None:
        """Take the best duals as far as they go. Return an enumeration if it calls for others."""
        stages, duals = self.stages, converged or generator.best_guess()
        if (top := stages.first_bound(run, duals)) is None:
            return None
        if not stages.schedule.is_dear:
            enumeration = stages.certify(run, duals, top, until_dear=True)
            if enumeration and enumeration.complete and converged:
                return stages.descend(run, duals._replace(knapsacks=enumeration.thresholds), 0.0)
            if enumeration or run.done():
                return enumeration
            if self._pricer.try_relaxing(run, duals.charges(self.problem), duals.knapsacks):
                stages.schedule = ThresholdSchedule(self._policy, is_relaxing=True)
        if self._pricer.relaxing:
            return self._pursue_relaxed(run, generator, converged)
        return stages.descend(run, duals, top) if converged else stages.certify(run, duals, top)

    def _pursue_relaxed(
        self, run: Run, generator: Generator, converged: Duals | None
    ) -> Enumeration | None:
        """Unless the relaxation is plainly too high, spend some time on duals that lower it."""
        duals, left = converged or generator.best_guess(), run.budget.remaining()
        top = self._top(run, duals)
        if self._policy.may_give_up and self._pricer.guess_seconds(run, top / 2) > left:
            return None
        if not converged:
            part = run.part(_CENTRING_SHARE * left)
            duals = generator.converge(part, 0, run.record.target()) or generator.best_guess()
        guess = self._pricer.guess_seconds(run, top + self.stages.gap_each(run, duals))
        duals = centred(run, self.master, duals, _CENTRING_SHARE * min(guess, left))
        return self.stages.descend(run, duals, self._top(run, duals))

    def _top(self, run: Run, duals: Duals) -> float:
        return float(self._pricer.top(run, duals.charges(self.problem)) - duals.knapsacks[-1])

    def _dive_if_far(self, run: Run, total: float) -> None:
        """Dive, once, if the gap is too wide for a few enumerations to reach a better solution."""
        if self._may_dive and total - run.record.target() > 3 * stride(self.problem, total):
            self._may_dive = False
            dive(run.part(run.budget.remaining() / 2), self.master)
