"""The choice of the item to branch on."""

from __future__ import annotations

from qmkmip.core.jit import kernel
from qmkmip.decomposition.pricing.semidefinite.matrices import dot
from qmkmip.decomposition.pricing.semidefinite.workspace import (
    COVARIANCE,
    CURVATURE,
    MEAN,
    PROFITS,
    Workspace,
)


@kernel
def branching_place(work: Workspace, items: int) -> int:
    """Prefer an undecided item that moves many others with it, and has much profit at stake."""
    best_place, best_score = 0, -1.0
    for place in range(items):
        mean, covariance = work.vectors[MEAN, place], work.matrices[COVARIANCE, place]
        variance = mean * (1 - mean) + 1e-4
        influence = dot(covariance, covariance) / (variance**2 + 1e-3)
        stake = abs(dot(covariance, work.matrices[PROFITS, place])) / variance + 1e-6
        curvature = abs(work.matrices[CURVATURE, place, place])
        score = variance * influence**1.2 * stake**0.67 * curvature * (1 + mean)
        if score > best_score:
            best_place, best_score = place, score
    return best_place
