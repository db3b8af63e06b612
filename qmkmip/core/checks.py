"""Validation of sizes and of scalar options, shared by every entry point."""

from __future__ import annotations

import math
import numbers

from qmkmip.core.errors import InputError

MAX_ITEMS = 10_000
MAX_KNAPSACKS = 1_000
MAX_PROFITS = MAX_ITEMS**2
# Profits that come as pairs may pass the limits above. Such an instance is called large.
MAX_SPARSE_ITEMS = 200_000
MAX_SPARSE_KNAPSACKS = 10_000
MAX_PAIRS = 10_000_000


def is_large(items: int, knapsacks: int) -> bool:
    """Say whether a size is past the limits of dense data."""
    return items > MAX_ITEMS or knapsacks > MAX_KNAPSACKS


def check_size(items: int, knapsacks: int, sparse: bool = False) -> None:
    """Refuse an instance past the limits of dense or `sparse` data. Call this before allocating."""
    for count, noun, most, most_sparse in (
        (items, "items", MAX_ITEMS, MAX_SPARSE_ITEMS),
        (knapsacks, "knapsacks", MAX_KNAPSACKS, MAX_SPARSE_KNAPSACKS),
    ):
        if count > (limit := most_sparse if sparse else most):
            remedy = f"; one sparse matrix, a graph or a table of pairs may have {most_sparse:,}"
            raise InputError(
                f"{count:,} {noun} are past the limit of {limit:,}{'' if sparse else remedy}"
            )


def check_pairs(pairs: int, items: int, knapsacks: int) -> None:
    """Refuse a large instance that is known to have at least this many pairs."""
    if pairs > MAX_PAIRS and is_large(items, knapsacks):
        raise InputError(
            f"the pairs go past the limit of {MAX_PAIRS:,}, which holds with more than "
            f"{MAX_ITEMS:,} items or {MAX_KNAPSACKS:,} knapsacks; drop those that matter least"
        )


def check_dense_matrix(items: int) -> None:
    """Refuse to make the profit matrix of too many items."""
    if items > MAX_ITEMS:
        raise InputError(
            f"this needs the dense matrix of profits, which for {items:,} items would take "
            f"{8 * items**2 / 1e9:,.1f} GB and is past the limit of {MAX_ITEMS:,} items; "
            "work on a part of the items, or on the pairs of instance.to_networkx()"
        )


def check_not_large(what: str, items: int, knapsacks: int, remedy: str) -> None:
    """Refuse `what`, which works on dense arrays, for a large instance."""
    if is_large(items, knapsacks):
        raise InputError(
            f"{what} needs dense data, of at most {MAX_ITEMS:,} items and {MAX_KNAPSACKS:,} "
            f"knapsacks, but this instance has {items:,} and {knapsacks:,}; {remedy}"
        )


def check_table(items: int, knapsacks: int, remedy: str) -> None:
    """Refuse a table of items by knapsacks past the limit. Call this before allocating."""
    if items * knapsacks > MAX_PROFITS:
        raise InputError(
            f"a table of {items:,} items by {knapsacks:,} knapsacks is past the limit of "
            f"{MAX_PROFITS:,} numbers; {remedy}"
        )


def check_matrices(items: int, knapsacks: int) -> None:
    """Refuse a profit matrix for each knapsack past the limit. Call this before allocating."""
    if knapsacks * items**2 > MAX_PROFITS:
        raise InputError(
            f"{knapsacks:,} profit matrices for {items:,} items are past the limit of "
            f"{MAX_PROFITS:,} numbers; use one matrix, with placement_profits"
        )


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    """Return the option `name` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def real_number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """Return the option `name` as a float between `low` and `high`, both included."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if low <= number <= high:
            return number
    span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    raise InputError(f"{name} must be a number {span}, not {value!r}")


def true_or_false(name: str, value: object) -> bool:
    """Return the option `name` as a bool. Text such as "no" is refused, not read as true."""
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)
