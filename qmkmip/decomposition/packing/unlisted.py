"""The solutions in which one filling may come from beyond the list.

What a solution falls short of the dual total by is a sum of costs: the reduced cost of each filling
and the dual of each item left out. Take one within `reach + allowance` that has a filling beyond
`reach`. All its other costs are within `allowance` together. So where that is at most `reach`,
its other fillings are listed, and there are few such sets. Pricing on the items that each set
leaves finds the last filling.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmkmip.core.jit import kernel, subroutine
from qmkmip.core.run import Run
from qmkmip.core.types import Bits, Flags, Floats, Ints
from qmkmip.decomposition.columns import Columns, as_flags, joined
from qmkmip.decomposition.duals import Duals
from qmkmip.decomposition.packing.bits import has
from qmkmip.decomposition.pricing.searcher import Searcher
from qmkmip.decomposition.pricing.tree import Subtree, is_empty
from qmkmip.decomposition.problem import Problem

_BATCH = 2_000_000
_PASSES = 10
_PAUSED, _FOUND, _EXHAUSTED = range(3)


class _Sets(NamedTuple):
    """A depth-first search for disjoint columns, in the order of their reduced costs."""

    words: Bits
    costs: Floats
    kinds: NDArray[np.int16]
    candidates: NDArray[np.uint32]  # Per level: the later columns that fit beside those chosen.
    counts: Ints  # Per level, like the next three.
    places: Ints  # The next candidate.
    allowance: Floats  # What the columns from this level on may cost.
    chosen: Ints
    empty: Ints  # Per kind: the knapsacks not yet filled.
    level: Ints  # One entry.
    taken: Bits  # Per level: the items of the columns chosen before it.
    offered: Bits  # Those, and the items of the latest candidates.
    items: Ints  # Those that cost something to leave out, most per size first.
    losses: Floats  # Their duals, like the next.
    sizes: Floats
    left: Floats  # Scratch: 1 for those that are not offered.
    room: float  # In the largest knapsack.


def pack_with_unlisted(
    run: Run, problem: Problem, duals: Duals, columns: Columns, allowance: float
) -> bool:
    """Offer each better solution that costs at most `allowance`, one filling aside.

    The `columns` must hold all within the allowance. Say whether the search ended.
    """
    allowance += 2 * duals.noise(problem, allowance)
    columns = _with_empty_fillings(problem, duals, columns, allowance)

    def search(share: int, part: Run) -> bool:
        sets, finisher = _make_sets(problem, duals, columns, allowance), _Finisher(problem, duals)
        while not part.done():
            outcome = _advance(sets, share, run.threads, _BATCH)
            if outcome == _EXHAUSTED:
                return True
            if outcome == _FOUND and not finisher.complete(part, columns, sets):
                break
        return False

    return all(run.in_parallel([functools.partial(search, share) for share in range(run.threads)]))


def _with_empty_fillings(problem: Problem, duals: Duals, columns: Columns, most: float) -> Columns:
    """Return the columns that cost at most `most`, with an empty one for each knapsack."""
    kinds = np.repeat(np.arange(len(problem.counts)), problem.counts * problem.may_be_empty)
    words = np.zeros((len(kinds), columns.words.shape[1]), dtype=np.uint64)
    empty = Columns(words, np.zeros(len(kinds)), kinds.astype(np.int16))
    parts = [part.select(part.reduced_costs(duals.knapsacks) <= most) for part in (columns, empty)]
    return joined(parts, words.shape[1], duals.knapsacks)


def _make_sets(problem: Problem, duals: Duals, columns: Columns, allowance: float) -> _Sets:
    levels, (count, words) = int(problem.counts.sum()) - 1, columns.words.shape
    candidates = np.zeros((levels + 1, count), dtype=np.uint32)
    candidates[0] = np.arange(count)
    # A required item cannot stay out, so any loss is valid for it.
    losses = np.where(problem.required, 1e3 * max(allowance, problem.unit), duals.items)
    items = np.argsort(-losses / (problem.sizes + 1e-9))[: np.count_nonzero(losses > 0)]
    return _Sets(
        columns.words,
        columns.reduced_costs(duals.knapsacks),
        columns.kinds,
        candidates,
        counts=np.full(levels + 1, count),
        places=np.zeros(levels + 1, dtype=np.int64),
        allowance=np.full(levels + 1, allowance),
        chosen=np.zeros(levels, dtype=np.int64),
        empty=problem.counts.copy(),
        level=np.zeros(1, dtype=np.int64),
        taken=np.zeros((levels + 1, words), dtype=np.uint64),
        offered=np.zeros(words, dtype=np.uint64),
        items=items,
        losses=losses[items],
        sizes=problem.sizes[items].astype(np.float64),
        left=np.zeros(len(items)),
        room=float(problem.limits[-1]),
    )


class _Finisher:
    """Prices the last filling of a set. There are many sets, so it prepares all that they share."""

    def __init__(self, problem: Problem, duals: Duals) -> None:
        self._problem, self._duals, self._searcher = problem, duals, Searcher(problem)
        # An optional item pays its dual whether it goes in or stays out, so that is a constant.
        self._optional = np.where(problem.required, 0.0, duals.items)
        self._charges = duals.charges(problem) - self._optional
        self._is_open = problem.own > -np.inf
        self._gap = functools.cache(functools.partial(duals.width, problem))

    def complete(self, run: Run, columns: Columns, sets: _Sets) -> bool:
        """Offer the set with each last filling that beats the record; say if time allowed."""
        problem, searcher, chosen = self._problem, self._searcher, sets.chosen
        is_free, kinds = ~as_flags(sets.taken[-1], problem.n_items), columns.kinds[chosen]
        kind = int((problem.counts > np.bincount(kinds, minlength=len(problem.counts))).argmax())
        left = self._gap(run.record.target()) - sets.costs[chosen].sum() - self._optional @ is_free
        threshold = self._duals.knapsacks[kind] - left

        def offer(lasts: Flags) -> None:
            others = columns.select(chosen).fillings(problem.n_items)
            for last in lasts[lasts[:, is_free & problem.required].all(axis=1)]:
                assignment = problem.assignment(np.vstack([others, last]), [*kinds, kind])
                run.record.add_solution(assignment, "decomposition")

        if threshold <= 0:
            offer(np.zeros((1, problem.n_items), dtype=np.bool_))
        subtree = Subtree(kind, chosen[:0], (is_free & self._is_open[kind]).nonzero()[0])
        searcher.plant(self._charges, subtree, _PASSES)
        while not is_empty(searcher.tree):
            words, values, _ = searcher.search(threshold, _BATCH)
            if len(values):
                offer(as_flags(words, problem.n_items))
            if run.done():
                return False
        return True


@kernel
def _advance(sets: _Sets, share: int, shares: int, work: int) -> int:
    """Go on to the next full set, among those whose first column is in this share."""
    level, last, outcome = sets.level[0], len(sets.chosen) - 1, _PAUSED
    while work > 0 and outcome == _PAUSED:
        place = sets.places[level]
        sets.places[level] += 1
        work -= 10
        column = sets.candidates[level, place] if place < sets.counts[level] else -1
        # The columns still to come cost no less than this one.
        if column < 0 or sets.costs[column] * (last - level + 1) > sets.allowance[level]:
            if level == 0:
                return _EXHAUSTED
            level -= 1
            sets.empty[sets.kinds[sets.chosen[level]]] += 1
        elif level > 0 or place % shares == share:
            sets.chosen[level] = column
            sets.empty[sets.kinds[column]] -= 1
            work -= _fill_next_level(sets, level, column) + len(sets.items)
            is_hopeful = level == last or sets.counts[level + 1] >= last - level
            is_hopeful = is_hopeful and _least_loss(sets) <= sets.allowance[level + 1]
            if is_hopeful and level < last:
                level += 1
            else:
                sets.empty[sets.kinds[column]] += 1
                outcome = _FOUND if is_hopeful else _PAUSED
    sets.level[0] = level
    return outcome


@subroutine
def _fill_next_level(sets: _Sets, level: int, column: int) -> int:
    """List the later columns that go with this one, and their items. Return the work done."""
    words, to_come = sets.words, len(sets.chosen) - level - 1
    left = sets.allowance[level + 1] = sets.allowance[level] - sets.costs[column]
    dearest = left - sets.costs[column] * (to_come - 1) if to_come else -np.inf
    for word in range(len(sets.offered)):
        taken = sets.taken[level, word] | words[column, word]
        sets.offered[word] = sets.taken[level + 1, word] = taken
    kept, place = 0, sets.places[level]
    while place < sets.counts[level] and sets.costs[sets.candidates[level, place]] <= dearest:
        other, shared = sets.candidates[level, place], np.uint64(0)
        for word in range(len(sets.offered)):
            shared |= words[other, word] & words[column, word]
        if shared == 0 and sets.empty[sets.kinds[other]] > 0:
            sets.candidates[level + 1, kept] = other
            kept += 1
            for word in range(len(sets.offered)):
                sets.offered[word] |= words[other, word]
        place += 1
    sets.counts[level + 1], sets.places[level + 1] = kept, 0
    return place - sets.places[level]


@subroutine
def _least_loss(sets: _Sets) -> float:
    """Bound the duals of the items that stay out, since only the last filling could take them.

    At any rate per size, that filling saves at most its room at the rate, plus each item's excess
    over the rate. The rate is that of the first item that no longer fits.
    """
    load, critical = 0.0, 0
    for rank, item in enumerate(sets.items):
        sets.left[rank] = not has(sets.offered, item)
        load += sets.left[rank] * sets.sizes[rank]
        critical += load <= sets.room
    if critical == len(sets.items):
        return 0.0
    rate, lost = sets.losses[critical] / sets.sizes[critical], 0.0
    for rank in range(len(sets.items)):
        lost += sets.left[rank] * min(sets.losses[rank], rate * sets.sizes[rank])
    return lost * (1 - 1e-9) - rate * sets.room
