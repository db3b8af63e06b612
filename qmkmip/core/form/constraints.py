"""What the capacities and rules allow, on merged items, with their plain consequences drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from qmkmip.core.checks import check_not_large, is_large
from qmkmip.core.conditions import (
    NO_LIMIT,
    Condition,
    Link,
    Merged,
    Required,
    Restricted,
    Row,
    shortened,
)
from qmkmip.core.fits import Grid
from qmkmip.core.form.links import Links, gathered
from qmkmip.core.form.places import Places, common_places
from qmkmip.core.form.propagation import excluded, propagate
from qmkmip.core.form.rows import Rows, stacked
from qmkmip.core.instance import Instance, derived, grid, rulebook
from qmkmip.core.types import Flags, Ints

Shape = TypeVar("Shape")


@dataclass(frozen=True)
class Constraints:
    """An assignment of these items is feasible exactly when that of the instance's items is.

    `allowed` and `rows` have a column for each knapsack, so they are made on first use and refused
    for a large instance. `places` and `row_groups` say the same at any size.
    """

    item_of: Ints  # For each item of the instance: the item here that it is part of.
    sizes: Ints
    limits: Ints
    required: Flags
    places: Places
    may_be_empty: Flags  # Per knapsack.
    links: Links
    conditions: Sequence[Condition]  # On the instance's items.

    @property
    def n_items(self) -> int:
        """The number of items, once merged."""
        return len(self.sizes)

    @property
    def is_large(self) -> bool:
        """Whether the instance is past the limits of dense data."""
        return is_large(len(self.item_of), len(self.limits))

    @cached_property
    def allowed(self) -> Flags:
        """Items x knapsacks: where an item may go, less what plainly no solution uses."""
        self._refuse_large()
        allowed = self.places.table(self.sizes, self.limits)
        if self.conditions:
            capacity = self._capacity_row(self.places.usable(self.sizes, self.limits))
            propagate(allowed, self.required, capacity, self.rows)
        return allowed

    @cached_property
    def rows(self) -> Rows:
        """The rows that can be broken, with limits for each knapsack."""
        self._refuse_large()
        parts = [
            (row.items, row.amounts, row.lower, row.upper) for row in _of(Row, self.conditions)
        ]
        return stacked(parts, len(self.limits)).renumbered(self.item_of).binding()

    @cached_property
    def row_groups(self) -> tuple[Rows, Rows]:
        """The rows whose limits all knapsacks share, as a single column, and then the others."""
        shared, varying = [], []
        for row in _of(Row, self.conditions):
            lower, upper = shortened(row.lower), shortened(row.upper)
            if len(lower) == len(upper) == 1:
                shared.append((row.items, row.amounts, lower, upper))
            else:
                varying.append((row.items, row.amounts, row.lower, row.upper))
        first, second = stacked(shared, 1), stacked(varying, len(self.limits))
        return first.renumbered(self.item_of).binding(), second.renumbered(self.item_of).binding()

    @cached_property
    def usable(self) -> Flags:
        """Flag the items that may be somewhere. No solution packs any other."""
        if not self.is_large:
            return np.any(self.allowed, axis=1)
        usable = self.places.usable(self.sizes, self.limits)
        for rows in self.row_groups:
            usable[excluded(rows)] = False
        return usable

    @property
    def is_forced(self) -> bool:
        """Whether a solution must pack something, and so may have to bear a loss."""
        return bool(
            self.required.any() or not self.may_be_empty.all() or np.any(self.links.upper < 0)
        )

    @cached_property
    def contradictory(self) -> bool:
        """Whether it is plain that no solution exists.

        An item that must be packed, or a knapsack that must be used, has no option left; or all
        the knapsacks together cannot meet a row.
        """
        if not self.is_forced:
            return False
        if np.any(self.required & ~self.usable):
            return True
        if not self.is_large and np.any(~self.may_be_empty & ~self.allowed.any(0)):
            return True
        for amounts, most in zip(self.links.amounts, self.links.upper, strict=True):
            least = amounts.min(axis=0, where=self.allowed.T, initial=NO_LIMIT)
            if np.where(self.required, least, np.minimum(least, 0)).sum() > most:
                return True
        groups = self.row_groups if self.is_large else (self.rows,)
        suspects = [row for rows in groups for row in self._may_overflow(rows)]
        return any(
            overflow(signed * self.usable[items], self.required[items], limits, self.may_be_empty)
            > 0
            for items, amounts, lower, upper in (self.capacity_row(), *suspects)
            for signed, limits in ((amounts, upper), (-amounts, -lower))
        )

    def capacity_row(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Return the capacities as one more row, on the items that can be packed."""
        return self._capacity_row(self.usable)

    def conflicts(self) -> Flags:
        """Say for each pair of items whether a row, or where they may go, keeps them apart."""
        apart = np.zeros((self.n_items, self.n_items), dtype=np.bool_)
        is_pair = self.rows.cliques & (self.rows.lengths == 2)
        firsts, seconds = self.rows.items[is_pair[self.rows.rows]].reshape(-1, 2).T
        apart[firsts, seconds] = apart[seconds, firsts] = True
        for items, amounts, lower, upper in self.rows.select(~is_pair):
            for signed, limits in (amounts, upper), (-amounts, -lower):
                # No other items can take more off the total than all the negative amounts.
                room = limits.max(initial=-NO_LIMIT) - signed[signed < 0].sum()
                adding, added = items[signed > 0], signed[signed > 0]
                if 2 * added.max(initial=0) > room:
                    apart[np.ix_(adding, adding)] |= added[:, None] > room - added
        picky = np.flatnonzero(~self.allowed.all(axis=1))
        places = self.allowed[picky].astype(np.float32)
        apart[np.ix_(picky, picky)] |= places @ places.T == 0
        np.fill_diagonal(apart, False)
        return apart

    def _capacity_row(self, usable: Flags) -> tuple[Ints, Ints, Ints, Ints]:
        items = np.flatnonzero(usable & (self.sizes > 0))
        return items, self.sizes[items], np.full(len(self.limits), -NO_LIMIT), self.limits

    def _may_overflow(self, rows: Rows) -> Rows:
        """Drop the rows whose least totals even one knapsack could take."""
        amounts, flags = rows.amounts * self.usable[rows.items], np.zeros(len(rows), np.bool_)
        for signed, limits in (amounts, rows.upper), (-amounts, -rows.lower):
            least = rows.reduce(np.add, signed * (self.required[rows.items] | (signed < 0)), 0)
            flags |= np.maximum(least, 0) > limits.min(axis=1, initial=NO_LIMIT)
        # A clique with no more items than there are knapsacks can always be spread over them.
        return rows.select(flags & ~(rows.cliques & (rows.lengths <= len(self.limits))))

    def _refuse_large(self) -> None:
        remedy = "use solve with its default method"
        check_not_large("this method", len(self.item_of), len(self.limits), remedy)


def constraints_of(instance: Instance) -> Constraints:
    """Return the instance's constraints."""
    return derived(instance, _of_instance)


def reduce(sizes_and_limits: Grid, conditions: Sequence[Condition]) -> Constraints:
    """Return the constraints that capacities and conditions amount to."""
    sizes, limits = sizes_and_limits
    item_of = _merged(len(sizes), [each.items for each in _of(Merged, conditions)])
    sizes = _merged_sizes(sizes_and_limits, item_of)
    required, may_be_empty = np.zeros(len(sizes), np.bool_), np.ones(len(limits), np.bool_)
    for condition in _of(Required, conditions):
        required[item_of[condition.items]] = True
    for row in _of(Row, conditions):
        if not row.or_empty:
            may_be_empty &= (shortened(row.lower) <= 0) & (shortened(row.upper) >= 0)
    places = common_places(_of(Restricted, conditions), item_of, sizes, limits)
    links = gathered(_of(Link, conditions), item_of, len(sizes), len(limits))
    return Constraints(item_of, sizes, limits, required, places, may_be_empty, links, conditions)


def overflow(amounts: Ints, required: Flags, limits: Ints, exempt: Flags) -> int:
    """Return by how much the least total of all packed items passes the sum of all `limits`.

    A knapsack that is `exempt` may be empty, and then totals 0 whatever its limit.
    """
    least = int(amounts[required | (amounts < 0)].sum())
    return least - sum(np.where(exempt, np.maximum(limits, 0), limits).tolist())


def _of(shape: type[Shape], conditions: Sequence[Condition]) -> list[Shape]:
    return [each for each in conditions if isinstance(each, shape)]


def _of_instance(instance: Instance) -> Constraints:
    return reduce(grid(instance), rulebook(instance).conditions)


def _merged(items: int, groups: list[Ints]) -> Ints:
    """Number the sets of items that overlapping groups join, in the order of their first items."""
    if not groups:
        return np.arange(items)
    leader = list(range(items))  # An earlier item of the same set, or else the item itself.

    def first_of(item: int) -> int:
        while leader[item] != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    for group in groups:
        firsts = sorted({first_of(item) for item in group.tolist()})
        for item in firsts:
            leader[item] = firsts[0]
    return np.unique([first_of(item) for item in range(items)], return_inverse=True)[1]


def _merged_sizes(sizes_and_limits: Grid, item_of: Ints) -> Ints:
    """Add up the sizes. Items that fit nowhere stay out of the sums, which could overflow."""
    sizes, limits = sizes_and_limits
    too_heavy = limits.max(initial=0) + 1
    totals = np.zeros(item_of.max(initial=-1) + 1, dtype=np.int64)
    np.add.at(totals, item_of, sizes * (sizes < too_heavy))
    totals[item_of[sizes == too_heavy]] = too_heavy
    totals = np.minimum(totals, too_heavy)
    totals.flags.writeable = False
    return totals
