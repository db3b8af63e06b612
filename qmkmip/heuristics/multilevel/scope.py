"""The instances on which the multilevel search measures better than the dense one."""

from __future__ import annotations

from qmkmip.core.form import form_of
from qmkmip.core.instance import Instance, derived, extras_of, large

_LEAST_ITEMS = 500
_ITEMS_PER_NEIGHBOUR = 100
_FEW_NEIGHBOURS, _MANY_NEIGHBOURS = 10, 50  # Of an item, on average.
_SMALL_FILLING = 10  # Items. Such fillings need the best of all swaps,
_MOST_ITEMS_FOR_ALL_SWAPS = 2000  # for as long as those can be afforded,
_MOST_WITH_EXTRAS = 4000  # and longer under rules or placement profits.


def suits_levels(instance: Instance) -> bool:
    """Say whether `search` should work on neighbours and coarse levels."""
    return large(instance) or (instance.n_items > _LEAST_ITEMS and derived(instance, _is_sparse))


def _is_sparse(instance: Instance) -> bool:
    form = form_of(instance)
    constraints, items = form.constraints, form.constraints.n_items
    if len(constraints.links) or form.layers.any() or not instance.n_knapsacks:
        return False
    held = min(
        constraints.limits.mean() / max(constraints.sizes.mean(), 1), items / instance.n_knapsacks
    )
    affordable = _MOST_WITH_EXTRAS if extras_of(instance) else _MOST_ITEMS_FOR_ALL_SWAPS
    if held < _SMALL_FILLING and items <= affordable:
        return False
    most = min(max(items / _ITEMS_PER_NEIGHBOUR, _FEW_NEIGHBOURS), _MANY_NEIGHBOURS)
    return form.neighbour_count() <= most * items
