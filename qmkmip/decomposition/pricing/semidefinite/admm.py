"""The alternating direction method of multipliers. It only proposes duals: no bound rests on it.

The relaxation has a mean z and a second moment Y of the variables. One step projects their lifted
matrix on the semidefinite matrices that obey each row with its slack. The other projects on
`Y[i, i] = z[i]` and on McCormick's bounds, `max(0, z[i] + z[j] - 1) <= Y[i, j] <= min(z[i], z[j])`.

The matrix is lifted around a centre near z, which takes out its one huge eigenvalue, and a slack
is scaled up. The state is its primal part less `step` times its dual part. The duals are kept as
a concave function that lies above the profit, with a slope and a curvature.
"""

from __future__ import annotations

import math

from qmkmip.core.jit import kernel, routine, subroutine
from qmkmip.core.types import Floats, Singles
from qmkmip.decomposition.pricing.lanes import (
    LANES,
    Lanes,
    if_above,
    larger,
    load,
    smaller,
    splat,
    store,
)
from qmkmip.decomposition.pricing.semidefinite.matrices import (
    apply,
    dot,
    positive_part,
    project_out,
)
from qmkmip.decomposition.pricing.semidefinite.workspace import (
    AMOUNTS,
    BOX,
    CENTRE,
    COVARIANCE,
    CURVATURE,
    FIRST,
    FORCE,
    INERTIA,
    MEAN,
    NORMALS,
    OWN,
    PRIMAL,
    PROFITS,
    SCALE,
    SECOND,
    SLOPE,
    SPARE,
    STATE,
    STIFFNESS,
    TARGET,
    THIRD,
    Workspace,
)

# Where two of McCormick's bounds meet, a blend of them is used, which gives the duals no kink.
BLEND = 8.0

# These were chosen to minimise the work of whole searches on random instances.
_CONSTANT = 1.4  # The coordinate that stands for 1.
_OVER_RELAXATION = 1.6
_SLACK_SCALE = 0.15
_RIDGE = 0.085  # Added to the first primal matrix, so that new directions can grow.
_DUAL_SHARE = 0.97
_NEWTON_STEPS, _DAMPING, _LONGEST_MOVE = 2, 0.47, 0.05


@kernel
def begin(work: Workspace, items: int, rows: int, step: float) -> None:
    """Centre on the mean, and make the state from the covariance, the slope and the curvature."""
    matrices, vectors, size = work.matrices, work.vectors, items + rows
    state, centre, scale = matrices[STATE], vectors[CENTRE], vectors[SCALE]
    for variable in range(len(centre)):
        mean = centre[variable] = vectors[MEAN, variable]
        scale[variable] = (5 * mean * (1 - mean) + 0.05) ** 0.1 if variable < items else 0.0
    for row in range(rows):
        _add_normal(matrices, vectors, work.exact_vectors[AMOUNTS + row], items, row, size)
    width, inverse = len(state), vectors[FIRST]
    for variable in range(width):
        inverse[variable] = 1 / scale[variable] if variable < size else 0.0
    for row in range(width):
        for lane in range(0, width, LANES):
            place, shrink = row * width + lane, splat(inverse[row]) * load(inverse, lane)
            dual = splat(_DUAL_SHARE * step * scale[row]) * load(scale, lane)
            primal = shrink * load(matrices[COVARIANCE], place)
            store(state, place, primal - dual * load(matrices[CURVATURE], place))
            store(matrices[STIFFNESS], place, shrink * shrink)
        matrices[STIFFNESS, row, row] = 0
    apply(matrices[CURVATURE], centre, size, vectors[SECOND])
    for variable in range(size):
        gradient = vectors[SLOPE, variable] - vectors[SECOND, variable]
        state[variable, size] = state[size, variable] = (
            step * scale[variable] * gradient / _CONSTANT
        )
        state[variable, variable] += _RIDGE
    state[size, size] = _CONSTANT**2


@kernel
def iterate(work: Workspace, items: int, rows: int, step: float, growth: float) -> None:
    """Make one iteration, after which the step is `growth` times as long."""
    matrices, vectors, size = work.matrices, work.vectors, items + rows
    target = matrices[TARGET]
    for place in range(0, target.size, LANES):
        store(target, place, load(matrices[STATE], place))
    for row in range(rows):
        project_out(target, vectors[NORMALS + row], size + 1, vectors[FIRST])
    positive_part(target, size + 1, matrices[PRIMAL], matrices[SPARE:])
    _aim(matrices, vectors, size, step)
    for done in range(_NEWTON_STEPS + 1):
        _clip_pairs(matrices, vectors, size, step)
        _settle_means(matrices, vectors, items, size, step, done < _NEWTON_STEPS)
    _advance(matrices, vectors, size, step, growth)


@kernel
def measure_spread(work: Workspace, size: int) -> float:
    """Store the covariance, and return by how much it lowers the concave function's mean."""
    matrices, scale, shift = work.matrices, work.vectors[SCALE], work.vectors[FIRST]
    primal, width = matrices[PRIMAL], len(scale)
    factor = splat(1 / math.sqrt(max(primal[size, size], 0.05)))
    for lane in range(0, width, LANES):
        store(shift, lane, factor * load(scale, lane) * load(primal[size], lane))
    for row in range(width):
        for lane in range(0, width, LANES):
            moment = load(primal[row], lane) * splat(scale[row]) * load(scale, lane)
            store(matrices[COVARIANCE, row], lane, moment - splat(shift[row]) * load(shift, lane))
    return dot(matrices[COVARIANCE], matrices[CURVATURE]) / 2


@subroutine
def _add_normal(
    matrices: Singles, vectors: Singles, amounts: Floats, items: int, row: int, size: int
) -> None:
    """Scale a row's slack, and store the row's normal at right angles to the earlier ones."""
    normal, scale, slack = vectors[NORMALS + row], vectors[SCALE], items + row
    excess = vectors[CENTRE, slack] - amounts[size]
    for variable in range(len(normal)):
        normal[variable] = amounts[variable] * scale[variable] if variable < items else 0.0
        excess += amounts[variable] * vectors[CENTRE, variable] if variable < items else 0.0
    variance = max(matrices[COVARIANCE, slack, slack], 1e-8)
    normal[slack] = scale[slack] = math.sqrt(_SLACK_SCALE**2 * dot(normal, normal) + variance)
    normal[size] = excess / _CONSTANT
    for earlier in range(NORMALS, NORMALS + row):
        overlap = splat(dot(normal, vectors[earlier]))
        for lane in range(0, len(normal), LANES):
            store(normal, lane, load(normal, lane) - overlap * load(vectors[earlier], lane))
    length = splat(math.sqrt(dot(normal, normal)))
    for lane in range(0, len(normal), LANES):
        store(normal, lane, load(normal, lane) / length)


@routine
def _aim(matrices: Singles, vectors: Singles, size: int, step: float) -> None:
    """Reflect the state in the cone, add the profits, and store that as Y at the centre."""
    centre, scale, width = vectors[CENTRE], vectors[SCALE], vectors.shape[1]
    for row in range(size):
        for lane in range(0, width, LANES):
            place, unit = row * width + lane, splat(scale[row]) * load(scale, lane)
            reflected = splat(2) * load(matrices[PRIMAL], place) - load(matrices[STATE], place)
            aim = reflected + splat(step) * unit * load(matrices[PROFITS], place)
            store(matrices[TARGET], place, unit * aim + splat(centre[row]) * load(centre, lane))
    apply(matrices[PROFITS], centre, size, vectors[THIRD])


@subroutine
def _blend(lean: Lanes) -> Lanes:
    return smaller(larger(splat(0.5) + splat(BLEND) * lean, splat(0)), splat(1))


@routine
def _clip_pairs(matrices: Singles, vectors: Singles, size: int, step: float) -> None:
    """Find the multipliers of McCormick's bounds at the present means, and what they do to those.

    Each mean feels a force, and has an inertia: the first two derivatives of the distance.
    """
    means, centres, width = vectors[MEAN], vectors[CENTRE], vectors.shape[1]
    zero, one, rate = splat(0), splat(1), splat(1 / step)
    for lane in range(0, width, LANES):
        mean, centre = load(means, lane), load(centres, lane)
        slope = force = inertia = zero
        for partner in range(size):
            place, other, middle = partner * width + lane, means[partner], centres[partner]
            aim = load(matrices[TARGET], place) + splat(middle) * (mean - centre)
            aim = aim + splat(other - middle) * centre
            stiffness = load(matrices[STIFFNESS], place) * rate
            lead, overlap = splat(other) - mean, splat(other - 1) + mean
            in_upper, in_lower = _blend(lead), _blend(overlap)
            down = larger(aim - splat(other) + in_upper * lead, zero) * stiffness
            up = larger(in_lower * overlap - aim, zero) * stiffness
            store(matrices[CURVATURE], place, down - up - load(matrices[PROFITS], place))
            slope = slope + down * in_upper - up * in_lower
            force = force + (up - down) * splat(middle)
            share = if_above(up, zero, in_lower, in_upper)
            lever, bend = share - splat(middle), smaller(splat(20) * share * (one - share), one)
            inertia = inertia + if_above(up + down, zero, lever * lever * stiffness, zero)
            inertia = inertia + splat(BLEND) * bend * (up + down)
        store(vectors[SLOPE], lane, slope + load(vectors[OWN], lane))
        store(vectors[FORCE], lane, force)
        store(vectors[INERTIA], lane, inertia)


@routine
def _settle_means(
    matrices: Singles, vectors: Singles, items: int, size: int, step: float, moving: bool
) -> None:
    """Take a damped Newton step on each mean, or else complete the duals where the means are."""
    for variable in range(size):
        mean, centre = vectors[MEAN, variable], vectors[CENTRE, variable]
        scale, lever = vectors[SCALE, variable], 1 - 2 * centre
        stiffness, anchoring = 0.5 / (step * scale**4), (_CONSTANT / scale) ** 2 / step
        aim = matrices[TARGET, variable, variable] + 2 * centre * (mean - centre)
        diagonal = (aim - mean) * stiffness
        if variable >= items and diagonal < 0:  # A slack's square may be less than the slack.
            diagonal = lever = 0.0
        reflected = 2 * matrices[PRIMAL, size, variable] - matrices[STATE, size, variable]
        force = vectors[FORCE, variable] + vectors[SLOPE, variable] + vectors[THIRD, variable]
        force += diagonal * lever - anchoring * (mean - centre - scale * reflected / _CONSTANT)
        if moving:
            inertia = vectors[INERTIA, variable] / _DAMPING + lever**2 * stiffness + anchoring
            move = min(max(force / inertia, -_LONGEST_MOVE), _LONGEST_MOVE)
            vectors[MEAN, variable] = min(max(mean + move, 0.0), 1.0)
        else:
            is_stopped = mean <= 0 if force < 0 else mean >= 1
            vectors[BOX, variable] = force if is_stopped else 0.0
            vectors[SLOPE, variable] += diagonal - vectors[BOX, variable]
            matrices[CURVATURE, variable, variable] = 2 * diagonal


@routine
def _advance(matrices: Singles, vectors: Singles, size: int, step: float, growth: float) -> None:
    """Move the state by the difference of the two projections, and lengthen its dual part."""
    state, primal, scale = matrices[STATE], matrices[PRIMAL], vectors[SCALE]
    width, edge = len(state), vectors[FIRST]
    for variable in range(size + 1):
        shift = vectors[MEAN, variable] - vectors[CENTRE, variable]
        wanted = _CONSTANT * (shift / scale[variable] if variable < size else _CONSTANT)
        moved = state[size, variable] + _OVER_RELAXATION * (wanted - primal[size, variable])
        edge[variable] = growth * moved + (1 - growth) * primal[size, variable]
    for row in range(size):
        for lane in range(0, width, LANES):
            place, unit = row * width + lane, splat(step * scale[row]) * load(scale, lane)
            old, positive = load(state, place), load(primal, place)
            change = positive - old - unit * load(matrices[CURVATURE], place)
            moved = old + splat(_OVER_RELAXATION) * change
            store(state, place, splat(growth) * moved + splat(1 - growth) * positive)
    for variable in range(size + 1):
        state[size, variable] = state[variable, size] = edge[variable]
