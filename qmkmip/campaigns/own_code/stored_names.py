"""How qmkmip's own functions, classes and instances enter the digest of code that uses them.

Campaign files store those digests, so nothing here may follow a change in the package's layout.
"""

from __future__ import annotations

from qmkmip.core.instance import Instance, extras_of, fingerprint, large

# The module that a digest holds for a public name, where that is not the name's own.
_MODULES = {
    "bench": "qmkmip.testbed.campaign",
    "build_model": "qmkmip.mip.building",
    "compare": "qmkmip.testbed.comparison",
    "export": "qmkmip.mip.exporting",
    "load": "qmkmip.testbed.sets",
    "load_set": "qmkmip.testbed.sets",
    "names": "qmkmip.testbed.sets",
    "read_solution": "qmkmip.files.solution",
    "Reference": "qmkmip.testbed.references",
    "reference": "qmkmip.testbed.references",
    "report": "qmkmip.testbed.reporting",
    "solve_model": "qmkmip.mip.user_model",
    "write_solution": "qmkmip.files.solution",
}


def stored_module(module: str, name: str) -> str:
    """Return the module that stands in digests for a library's function or class."""
    return _MODULES.get(name, module) if module.startswith("qmkmip.") else module


def instance_parts(instance: Instance) -> list[object]:
    """Return what stands in digests for an instance."""
    if large(instance):
        return [fingerprint(instance), instance.name, instance.item_names, instance.knapsack_names]
    rebuild = instance.__reduce__()[0]
    arrays = instance.profits, instance.weights, instance.capacities
    parts: list[object] = [rebuild, (*arrays, instance.name, instance.item_names)]
    if extras_of(instance) or instance.knapsack_names is not None:
        parts += [fingerprint(instance), instance.knapsack_names]
    return parts
