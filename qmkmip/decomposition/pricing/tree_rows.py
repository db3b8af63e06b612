"""The memory of the rows besides the capacity, beside one thread's tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qmkmip.core.conditions import NO_LIMIT
from qmkmip.core.form.rows import Sparse
from qmkmip.core.types import Floats, Ints, Singles
from qmkmip.decomposition.pricing.tree import Subtree, Tree
from qmkmip.decomposition.problem import Problem

_MOST_SIDES = 6


class TreeRows(NamedTuple):
    """A side is the upper limit of a row, or of its negative."""

    by_row: Sparse
    by_item: Sparse
    limits: Ints  # [row, side], for the present kind of knapsack.
    largest: Ints  # [row, side]: the most that one item adds.
    totals: Ints  # [level, row]
    marks: Ints  # Scratch, per item.
    wide: Ints  # The row and side of each that takes part in the bound.
    wide_weights: Singles  # Its amounts in multiples of the largest, lowered by the margin.
    wide_units: Floats


def make_rows(problem: Problem, tree: Tree) -> TreeRows | None:
    """Allocate the rows of a tree, unless the instance is plain."""
    if problem.is_plain:
        return None
    rows, items, levels, margin = problem.rows, problem.n_items, len(tree.room), tree.margin
    largest = np.zeros((len(rows), 2), dtype=np.int64)
    np.maximum.at(largest, (rows.rows, (rows.amounts < 0).astype(np.int64)), np.abs(rows.amounts))
    is_used = np.array([rows.upper < NO_LIMIT, rows.lower > -NO_LIMIT]).any(axis=2).T
    is_wide = rows.lengths > items // 3
    wide = np.ascontiguousarray(np.argwhere(is_used & is_wide[:, None])[-_MOST_SIDES:])
    units = largest[wide[:, 0]].max(axis=1, initial=1).astype(np.float64)
    amounts = rows.select(is_wide).dense(items)[(np.cumsum(is_wide) - 1)[wide[:, 0]]]
    weights = amounts * ((1 - 2 * wide[:, 1]) / units)[:, None]
    return TreeRows(
        by_row=rows.by_row,
        by_item=problem.rows_by_item,
        limits=np.zeros((len(rows), 2), dtype=np.int64),
        largest=largest,
        totals=np.zeros((levels, len(rows)), dtype=np.int64),
        marks=np.zeros(items, dtype=np.int64),
        wide=wide,
        wide_weights=(weights - margin * np.abs(weights)).astype(np.float32, order="C"),
        wide_units=units,
    )


def plant_rows(rows: TreeRows | None, problem: Problem, subtree: Subtree) -> None:
    """Set the limits and totals for the root of `subtree`."""
    if rows is None or not len(problem.rows):
        return
    given, totals = problem.rows, rows.totals[len(subtree.chosen)]
    rows.limits[:, 0], rows.limits[:, 1] = (
        given.upper[:, subtree.kind],
        -given.lower[:, subtree.kind],
    )
    totals[:] = 0
    if len(subtree.chosen):
        np.add.at(totals, given.rows, given.amounts * np.isin(given.items, subtree.chosen))
