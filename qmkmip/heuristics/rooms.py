"""What is left of each capacity and upper limit while a large instance is being packed."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from qmkmip.core.assignment import UNPACKED
from qmkmip.core.conditions import NO_LIMIT
from qmkmip.core.form import Constraints
from qmkmip.core.types import Flags, Floats, Ints


class _ShortRow:
    """A row with one `limit` for all knapsacks, which keeps totals only where its items are."""

    __slots__ = ("limit", "raising", "totals")

    def __init__(self, limit: int, raising: list[int]) -> None:
        self.limit, self.raising = limit, raising
        self.totals: dict[int, int] = {}


class Rooms:
    """The `places` of the merged items. None may carry a total past its upper limit."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self.places = [UNPACKED] * constraints.n_items
        knapsacks = len(constraints.limits)
        # The capacities and each long row: its amounts, its limits and the room that is left.
        self._long = [(constraints.sizes, constraints.limits, constraints.limits.copy())]
        self._short: dict[int, list[tuple[_ShortRow, int]]] = defaultdict(list)
        for rows in constraints.row_groups:
            for items, amounts, _, upper in rows.select(
                rows.upper.min(1, initial=NO_LIMIT) < NO_LIMIT
            ):
                if len(upper) > 1 or 10 * len(items) > constraints.n_items:
                    each, limits = np.zeros_like(constraints.sizes), np.resize(upper, knapsacks)
                    each[items] = amounts
                    self._long.append((each, limits, limits.copy()))
                else:
                    row = _ShortRow(upper.item(), items[amounts > 0].tolist())
                    for item, amount in zip(items.tolist(), amounts.tolist(), strict=True):
                        self._short[item].append((row, amount))

    def assignment(self) -> Ints:
        """Return the knapsack of each of the instance's items."""
        return np.array(self.places, dtype=np.int64)[self.constraints.item_of]

    def takes(self, item: int, knapsack: int) -> bool:
        """Say whether an item may join a knapsack."""
        for amounts, _, room in self._long:
            if amounts.item(item) > max(room.item(knapsack), 0):
                return False
        for row, amount in self._short.get(item, ()):
            if amount > max(row.limit - row.totals.get(knapsack, 0), 0):
                return False
        places = self.constraints.places
        return not places.restricted[item] or knapsack in places.of(item)

    def open_to(self, item: int) -> Flags:
        """Flag the knapsacks that an item may join."""
        flags = np.zeros(len(self.constraints.limits), dtype=np.bool_)
        places = self.constraints.places
        flags[places.of(item) if places.restricted[item] else slice(None)] = True
        for amounts, _, room in self._long:
            if amounts.item(item) > 0:
                flags &= room >= amounts.item(item)
        for row, amount in self._short.get(item, ()):
            if amount > 0:
                fits = np.full(len(flags), amount <= row.limit)
                for knapsack, total in row.totals.items():
                    fits[knapsack] = total + amount <= row.limit
                flags &= fits
        return flags

    def put(self, item: int, knapsack: int) -> list[int]:
        """Pack an item, and return the items for which that makes room, as a companion does."""
        self.places[item] = knapsack
        helped: list[int] = []
        for amounts, _, room in self._long:
            room[knapsack] -= amounts.item(item)
        for row, amount in self._short.get(item, ()):
            row.totals[knapsack] = row.totals.get(knapsack, 0) + amount
            helped += row.raising if amount < 0 else ()
        return helped

    def free_shares(self) -> Floats:
        """Return for each knapsack the least share that is left of any long row's limit."""
        shares = [room / np.maximum(limits, 1) for _, limits, room in self._long]
        return np.minimum.reduce(shares)

    def bulk(self) -> Floats:
        """Return for each item the sum of its shares of the capacities and the long rows."""
        return np.add.reduce(
            [np.maximum(amounts, 0) / limits.max(initial=1) for amounts, limits, _ in self._long]
        )
