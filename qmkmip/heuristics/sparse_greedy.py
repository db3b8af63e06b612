"""Packing by value density for large instances: on neighbours, and within the rules."""

from __future__ import annotations

import heapq
import math

import numpy as np

from qmkmip.core.assignment import UNPACKED
from qmkmip.core.checks import MAX_ITEMS, MAX_KNAPSACKS
from qmkmip.core.form import form_of
from qmkmip.core.run import Run
from qmkmip.core.types import Flags, Ints
from qmkmip.heuristics.rooms import Rooms

_ANYWHERE = -1
_STEPS_PER_LOOK = 1_000  # At the clock.
_SPREADING_ROUNDS = 4  # An item may have to wait for its companion.


def pack_sparsely(run: Run, method: str) -> None:
    """Add a greedy packing to the record. While that breaks a rule, spread more items first."""
    record, constraints = run.record, form_of(run.instance).constraints
    record.messages.append(
        f"past {MAX_ITEMS:,} items or {MAX_KNAPSACKS:,} knapsacks, the search only packs greedily"
    )
    record.add_solution(complete_sparsely(run, record.assignment, at_a_loss=False), method)
    is_tied = constraints.places.restricted.copy()
    for rows in constraints.row_groups:
        is_tied[rows.select(2 * rows.lengths <= constraints.n_items).items] = True
    tried = np.zeros_like(is_tied)
    for items in (is_tied & constraints.required, constraints.required, constraints.usable):
        if not (record.has_solution or run.done() or np.array_equal(items, tried)):
            start, tried = _spread(run, items), items
            record.add_solution(start, method)
            record.add_solution(complete_sparsely(run, start, at_a_loss=False), method)


def complete_sparsely(run: Run, partial: Ints, at_a_loss: bool) -> Ints:
    """Add the densest item and knapsack to `partial`, the required items before all others.

    An item that need not be packed is added at a loss only with `at_a_loss`. Lower limits are
    not sought, so the result may break a rule.
    """
    filling = _Filling(run, partial)
    required = filling.rooms.constraints.required
    filling.pack(required, at_a_loss=True)
    filling.pack(~required, at_a_loss)
    return filling.rooms.assignment()


def _spread(run: Run, items: Flags) -> Ints:
    """Put each of these merged items where most room is left, the hardest to place first."""
    rooms = Rooms(form_of(run.instance).constraints)
    order = np.lexsort([-rooms.bulk(), ~rooms.constraints.places.restricted])
    waiting = order[items[order]].tolist()
    for _ in range(_SPREADING_ROUNDS):
        for step, item in enumerate(waiting):
            if step % _STEPS_PER_LOOK == 0 and run.done():
                return rooms.assignment()
            places = rooms.open_to(item)
            if places.any():
                rooms.put(item, int(np.where(places, rooms.free_shares(), -np.inf).argmax()))
        waiting = [item for item in waiting if rooms.places[item] == UNPACKED]
    return rooms.assignment()


class _Filling:
    """A packing that only grows, with a heap of offers `(-density, knapsack, item)`.

    An item's latest offer is at least as dense as its best place. One that turns out to be stale
    is replaced by a look at all knapsacks.
    """

    def __init__(self, run: Run, partial: Ints) -> None:
        form = form_of(run.instance)
        constraints = form.constraints
        self.rooms = Rooms(constraints)
        self._run, self._own, self._best_own = run, form.own, form.best_own()
        (self._neighbours,) = form.neighbours
        self._weights = self.rooms.bulk().tolist()  # Further resources weigh as well.
        self._gains: list[dict[int, float]] = [{} for _ in self._weights]  # By knapsack.
        self._offered = [math.inf] * len(self._weights)  # Infinity: it takes no offers now.
        self._offers: list[tuple[float, int, int]] = []
        places = np.empty(constraints.n_items, dtype=np.int64)
        places[constraints.item_of] = partial
        for item in np.flatnonzero(places != UNPACKED).tolist():
            self._put(item, int(places[item]))

    def pack(self, items: Flags, at_a_loss: bool) -> None:
        """Pack these items, until none fits or the run is over."""
        places, offers, offered = self.rooms.places, self._offers, self._offered
        for item in np.flatnonzero(items & self.rooms.constraints.usable).tolist():
            if places[item] == UNPACKED:
                gain = self._best_own.item(item) + max([0.0, *self._gains[item].values()])
                self._offer(item, _ANYWHERE, self._density(item, gain))
        step = 0
        while offers and ((step := step + 1) % _STEPS_PER_LOOK or not self._run.done()):
            negated, knapsack, item = heapq.heappop(offers)
            if places[item] != UNPACKED or offered[item] != -negated:
                continue
            if not self._holds(item, knapsack, -negated):
                knapsack, density = self._best_place(item)
                if knapsack == _ANYWHERE:
                    offered[item] = -math.inf
                    continue
                if density < -negated:
                    self._offer(item, knapsack, density)
                    continue
            if negated <= 0 or at_a_loss:
                self._put(item, knapsack)

    def _holds(self, item: int, knapsack: int, density: float) -> bool:
        if knapsack == _ANYWHERE or self._density_in(item, knapsack) != density:
            return False
        return self.rooms.takes(item, knapsack)

    def _best_place(self, item: int) -> tuple[int, float]:
        places = self.rooms.open_to(item)
        gains = np.where(places, self._own[item], -np.inf)
        for knapsack, gain in self._gains[item].items():
            gains[knapsack] += gain
        best = int(gains.argmax())
        return (best, self._density_in(item, best)) if places[best] else (_ANYWHERE, -math.inf)

    def _put(self, item: int, knapsack: int) -> None:
        helped = self.rooms.put(item, knapsack)
        starts, others, profits = self._neighbours
        span, places = slice(starts[item], starts[item + 1]), self.rooms.places
        partners = others[span].tolist()
        for other, profit in zip(partners, profits[span].tolist(), strict=True):
            if places[other] == UNPACKED:
                gains = self._gains[other]
                gains[knapsack] = gains.get(knapsack, 0.0) + profit
        for other in partners + helped:
            if places[other] == UNPACKED:
                density = self._density_in(other, knapsack)
                if density > self._offered[other]:
                    self._offer(other, knapsack, density)

    def _offer(self, item: int, knapsack: int, density: float) -> None:
        self._offered[item] = density
        heapq.heappush(self._offers, (-density, knapsack, item))

    def _density_in(self, item: int, knapsack: int) -> float:
        gain = self._own.item(item, knapsack) + self._gains[item].get(knapsack, 0.0)
        return self._density(item, gain)

    def _density(self, item: int, gain: float) -> float:
        if weight := self._weights[item]:
            return gain / weight
        return math.copysign(math.inf, gain) if gain else 0.0
