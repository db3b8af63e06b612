"""Choose duals that make exact pricing easy, at a small cost in their total.

At the LP's own duals a great many fillings tie, and the relaxation rises far above them. Here a
fraction of the largest knapsack may take points of the relaxation instead of fillings. The duals
of that program weigh the relaxation's height against the total. No bound rests on them.
"""

from __future__ import annotations

import numpy as np

from qmkmip.core.run import Run
from qmkmip.core.types import Flags, Ints
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.master.lp import LPError, MasterLP
from qmkmip.decomposition.master.restricted import Master
from qmkmip.decomposition.pricing.semidefinite.relaxation import Root
from qmkmip.decomposition.pricing.tabu import TabuPricer

_RELAXED = 0.7  # Knapsacks.
_SMOOTHING = 0.8
_MOST_ROUNDS = 100
_TOLERANCE = 0.3  # In spreads of the pair profits.
_QUICK, _THOROUGH = (50, 25), (150, 300)  # Starts and steps of the tabu search.


def centred(run: Run, master: Master, duals: Duals, seconds: float) -> Duals:
    """Return duals near these that thorough tabu search cannot refute, in about `seconds`."""
    program, budget = _Program(run, master), run.part(seconds).budget
    centre = trial = duals
    at_centre = height = program.explore(trial, _QUICK)
    for _ in range(_MOST_ROUNDS):
        if program.objective(trial, height) < program.objective(centre, at_centre):
            centre, at_centre = trial, height
        proposal = program.solve(budget.remaining())
        if proposal is None or not budget.remaining() or run.done():
            break
        room = program.objective(centre, at_centre) - program.optimum
        if room < _TOLERANCE * program.spread and not program.refutes(centre):
            return program.completed(centre)
        trial = proposal.towards(centre, _SMOOTHING)
        height = program.explore(trial, _QUICK)
    while program.refutes(centre) and not run.done():
        continue
    return program.completed(centre)


class _Program:
    """The master's fillings, all others met since, and the points of the relaxation."""

    def __init__(self, run: Run, master: Master) -> None:
        problem = self._problem = master.problem
        self.optimum = -np.inf
        self._run, self._kind = run, len(problem.limits) - 1
        self._rng = np.random.default_rng(run.seed)
        self._tabu, self._root = TabuPricer(problem, self._rng), Root(problem, self._kind)
        self.spread = self._root.spread
        self._lp = MasterLP(problem, cuts=1)
        self._fillings, self._kinds = master.fillings[:0], master.kinds[:0]
        self._profits = np.zeros(0)
        self._known: set[tuple[int, bytes]] = set()
        self._add(master.fillings, master.kinds)

    def solve(self, seconds: float) -> Duals | None:
        """Return the duals of the program, without that of the relaxed fraction, if it has any."""
        try:
            while (duals := self._lp.solve(seconds)) and self._lp.insist():
                continue
        except LPError:  # The proof can go on from the best duals so far.
            return None
        if duals is None:
            return None
        self.optimum = duals.total(self._problem)
        return duals._replace(items=duals.items[:-1])

    def explore(self, duals: Duals, effort: tuple[int, int]) -> float:
        """Add fillings and a point for these duals, and return the value of the point."""
        charges = duals.charges(self._problem)[self._kind]
        point, value = self._root.solve(self._run, charges)
        if np.isfinite(value):
            column = np.append(np.where(point > 1e-4, point, 0), 1 / _RELAXED)
            # An estimate may diverge, and the duals would follow it.
            profit = min(value + charges @ column[:-1], self._problem.all_gains())
            self._lp.add_columns(column[None], np.array([self._kind]), np.array([profit]))
        self._search(duals, effort)
        return value

    def refutes(self, duals: Duals) -> bool:
        """Say whether a thorough search finds a filling that beats all those known."""
        before = self.completed(duals).knapsacks
        self._search(duals, _THOROUGH)
        return bool(np.any(self.completed(duals).knapsacks > before + 1e-9 * self._problem.unit))

    def objective(self, duals: Duals, height: float) -> float:
        """Return the dual objective, given the value of the relaxation."""
        duals = self.completed(duals)
        return duals.total(self._problem) + _RELAXED * (height - duals.knapsacks[self._kind])

    def completed(self, duals: Duals) -> Duals:
        """Return the duals with each kind's best known value."""
        return duals.completed(self._problem, self._fillings, self._kinds, self._profits)

    def _search(self, duals: Duals, effort: tuple[int, int]) -> None:
        problem, (starts, steps) = self._problem, effort
        limits = self.completed(duals).knapsacks
        costs = limits[self._kinds] + duals.charged(problem, self._fillings, self._kinds)
        best = np.argsort(costs - self._profits)[: 2 * starts]
        best = self._rng.permutation(best)[:starts]
        kinds, charges = self._kinds[best], duals.charges(problem)
        found = self._tabu.improve(self._run, self._fillings[best], kinds, charges, steps)
        values = problem.profits_of(found, kinds) - duals.charged(problem, found, kinds)
        is_near = values > limits[kinds] - self.spread / 2
        self._add(found[is_near], kinds[is_near])

    def _add(self, fillings: Flags, kinds: Ints) -> None:
        keys = {
            (int(kind), row.tobytes()): at
            for at, (kind, row) in enumerate(zip(kinds, fillings, strict=True))
        }
        new = [at for key, at in keys.items() if key not in self._known and fillings[at].any()]
        self._known.update(keys)
        fillings, kinds = fillings[new], kinds[new]
        profits = self._problem.profits_of(fillings, kinds)
        self._lp.add_columns(np.pad(fillings, ((0, 0), (0, 1))), kinds, profits)
        self._fillings = np.concatenate([self._fillings, fillings])
        self._kinds, self._profits = (
            np.append(self._kinds, kinds),
            np.append(self._profits, profits),
        )
