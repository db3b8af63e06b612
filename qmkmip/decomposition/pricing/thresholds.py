"""Reach a hard threshold by way of generous ones, each of which already gives a bound.

The work of an enumeration grows about exponentially as the `height` of its threshold above the
knapsack duals falls. So two of them forecast a third, and all the earlier stages together cost only
a part of the last. Forecasts steer effort; no bound rests on them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from qmkmip.core.run import Run
from qmkmip.decomposition.policy import Policy
from qmkmip.decomposition.pricing.enumeration import Enumeration

_DIRECT_SECONDS = 0.15  # For trying the goal at once.
_DEAR_SECONDS = 0.5
_GROWTH = 6.0  # Each stage should take about this many times as long as the one before.
_LAST_LEAP = 40.0  # The goal is next when it is at most this many times as dear.
_RELIABLE_WORK = 2e5, 2e7  # Smaller enumerations say little: by planes, and by the relaxation.
_AFFORDABLE = 0.8, 0.6  # Of the time left, likewise. The relaxation tends to outrun its forecast.
_NEAR_SHARE = 0.05  # Of the first height. Below it, the goal is next if nothing says otherwise.
_HORIZON = 1e5  # Stands in for unlimited time when deciding whether to give up.
# The share of its first height at which the relaxation beats the bound for the whole instance.
_USEFUL_SHARE = 0.35


class _Stage(NamedTuple):
    height: float
    work: float
    seconds: float


class ThresholdSchedule:
    """Remembers the complete enumerations of one problem, and chooses the next threshold."""

    def __init__(self, policy: Policy, is_relaxing: bool = False) -> None:
        self.is_dear = is_relaxing  # Whether height 0 is known to take long.
        self._policy, self._is_relaxing = policy, is_relaxing
        self._stages: list[_Stage] = []
        self._useful_height = self._near = 0.0

    def descend(
        self,
        run: Run,
        attempt: Callable[[Run, float], Enumeration],
        top: float,
        until_dear: bool = False,
    ) -> Enumeration | None:
        """Return an enumeration that is complete at height 0 or was abandoned, if time allows."""
        left = run.budget.remaining()
        forecast = self.forecast(0)
        if not self.is_dear and (forecast is None or forecast < left / 2):
            seconds = min(_DIRECT_SECONDS, left / 10) if forecast is None else left / 2
            enumeration = self._try(run.part(seconds), attempt, 0.0)
            if enumeration.complete or enumeration.abandoned:
                return enumeration
        height = max(self.begin(top), 0.0)
        while not run.done():
            if until_dear and (self.forecast(0) or 0) > _DEAR_SECONDS:
                self.is_dear = True
                break
            height = self.next_height(run, height, 0.0)
            self._policy.heuristic.catch_up(run, self.forecast(height) or 0)
            part = run.part(2 * _DEAR_SECONDS) if until_dear else self.turn(run)
            enumeration = self._try(part, attempt, height)
            if enumeration.abandoned or (enumeration.complete and height == 0):
                return enumeration
            if not enumeration.complete or (not until_dear and self.is_out_of_reach(run)):
                self.is_dear = True
                break
        return None

    def begin(self, top: float) -> float:
        """Note the height at which a search ends at its root, and return that to go on from."""
        self._useful_height = _USEFUL_SHARE * max(top, 0.0) * self._is_relaxing
        self._near = _NEAR_SHARE * max(top, 0.0)
        return min([top, *(stage.height for stage in self._stages if self.is_dear)])

    def turn(self, run: Run) -> Run:
        """Return the run for the next stage, which is short while it may all be hopeless."""
        is_probing = self._policy.may_give_up and self.forecast(0) is None
        return run.part(run.budget.remaining() / 15 if is_probing else None)

    def observe(self, height: float, enumeration: Enumeration) -> None:
        """Note a complete enumeration."""
        if enumeration.work >= _RELIABLE_WORK[self._is_relaxing]:
            higher = [stage for stage in self._stages if stage.height > height]
            self._stages = [
                *higher,
                _Stage(height, enumeration.work, max(enumeration.seconds, 1e-4)),
            ]

    def forecast(self, height: float) -> float | None:
        """Return the seconds expected at `height`, or None with too little to go on."""
        if len(self._stages) < 2:
            return None
        last = self._stages[-1]
        return last.seconds * math.exp(min(self._rate() * (last.height - height), 50))

    def next_height(self, run: Run, current: float, goal: float) -> float:
        """Return the height to try next on the way from `current` down to `goal`."""
        forecast, distance = self.forecast(goal), current - goal
        if forecast is None:
            return goal + 0.8 * distance if current > self._near else goal
        last, affordable = self._stages[-1], _AFFORDABLE[self._is_relaxing] * run.budget.remaining()
        if forecast <= min(_LAST_LEAP * last.seconds, affordable):
            return goal
        growth = max(min(_GROWTH, affordable / last.seconds), 1.05)
        height = min(last.height - math.log(growth) / self._rate(), current - 0.01 * distance)
        return max(height, goal)

    def _try(
        self, part: Run, attempt: Callable[[Run, float], Enumeration], height: float
    ) -> Enumeration:
        enumeration = attempt(part, height)
        if enumeration.complete:
            self.observe(height, enumeration)
        return enumeration

    def is_out_of_reach(self, run: Run) -> bool:
        """Say whether to give up, for another bound that does more with the time."""
        forecast = self.forecast(self._useful_height)
        if not self._policy.may_give_up or forecast is None:
            return False
        left = min(run.budget.remaining(), _HORIZON)
        sure = self._stages[-1].seconds > left / 300
        return (
            self._stages[-1].height > self._useful_height and forecast > (2 if sure else 100) * left
        )

    def _rate(self) -> float:
        high, low = self._stages[-2:]
        return math.log(max(low.work / high.work, 1.1)) / (high.height - low.height)
