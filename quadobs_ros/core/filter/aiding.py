"""An aid in both filters, and the unaided sub-filters that it is compared with.

A sub-filter is a copy of the filter that has gone on without the aid. There is a newer and an
older one. How far the aid is from them is the solution separation, which shows a slow drift. If
the aid proves faulty, the filters go on from a sub-filter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.filter import adaptive_noise, motion, resets
from quadobs_ros.core.filter.history import ImuHistory, VelocityMeasurement
from quadobs_ros.core.filter.imm import Imm, likelier, log_likelihood, mixed, roll_back
from quadobs_ros.core.filter.kalman import add_row
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    DRAG_OFFSET,
    DRAG_SCALE,
    ETA,
    GUST,
    LEARN_ALL,
    WIND,
    Filter,
    V,
    copy,
    horizontal_vector,
    inflate,
    vector,
)
from quadobs_ros.core.filter.update import Innovations, UpdateInputs, fuse, update
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.vectors import (
    ZERO,
    Vector,
    add_scaled,
    dot,
    horizontal,
    length,
    lerp,
    minus,
    rotate,
    times,
)
from quadobs_ros.core.vehicle import Vehicle

DRAG_TAU_S, DISAGREEMENT_TAU_S = 0.5, 5.0
FIRST_READINGS_S = 2.0  # in which no test can yet have cleared an aid
NEW_GUSTS_S = 12.0  # after gusts were measured for this long, a sub-filter is twice too sure


@dataclass(slots=True)
class SubFilter:
    f: Filter
    log_odds: float  # of the IMM, when it was cloned
    age_s: float
    variance_factor: float
    velocity_correction_m_s: Vector  # all that its updates have added to the IMU's integral
    eta_correction: Vector
    drag_m_s2: Vector  # its innovation, low-passed
    over_drag_m_s: Vector  # its velocity less the one that the drag alone would give, low-passed


@dataclass(slots=True)
class Aiding:
    history: ImuHistory
    revision: int  # of the IMM, when the sub-filters were cloned
    fused_s: float  # since the first reading of all was fused
    measured_s: float
    disagreement_m2_s2: float  # between the IMU and the drag, by the older sub-filter
    over_drag_m_s: Vector  # as in a sub-filter, for the IMM
    newer: SubFilter
    older: SubFilter


class AidInnovation(NamedTuple):
    """The aid less a filter's velocity, in the level frame."""

    velocity_m_s: Vector
    variance_m2_s2: float  # along x and along y
    z_variance_m2_s2: float


class Separation(NamedTuple):
    """The aid less a sub-filter's velocity, and less what its IMU or its drag alone would give."""

    from_filter: AidInnovation
    from_imu_m_s: Vector
    from_drag_m_s: Vector


@kernel
def start_aiding(a: Aiding) -> None:
    a.history.count, a.measured_s, a.disagreement_m2_s2 = 0, 0.0, 0.0
    a.over_drag_m_s = ZERO


@kernel
def innovation(
    f: Filter, m: VelocityMeasurement, variance_m2_s2: float, z_variance_m2_s2: float
) -> AidInnovation:
    S = m.H @ f.P @ m.H.T
    return AidInnovation(
        vector(m.z_m_s - m.H @ f.x, 0),
        variance_m2_s2 + 0.5 * float(S[0, 0] + S[1, 1]),
        z_variance_m2_s2 + float(S[2, 2]),
    )


@kernel
def start_fusion(a: Aiding, imm: Imm, noise: Noise, innovation_m_s: Vector) -> None:
    """Before an aid is first used, or used again, what it differs by is put down to the wind."""
    x, y, _ = innovation_m_s
    if not imm.wind_known:
        a.fused_s = 0.0
    for f in (imm.nominal, imm.degraded):
        resets.free_wind(f, noise, x * x + y * y, not imm.wind_known)
    imm.wind_known = imm.knows_ground = True
    imm.revision += 1  # so the sub-filters are cloned anew, once the first reading is fused


@kernel
def take_back(a: Aiding, imm: Imm, noise: Noise) -> None:
    """Go on from the older sub-filter. If its wind rests on the first reading, that is void too."""
    if a.fused_s - a.older.age_s < FIRST_READINGS_S:
        resets.free_wind(a.older.f, noise, 0.0, True)
    roll_back(imm, a.older.f, a.older.log_odds)


@kernel
def fuse_aid(
    imm: Imm,
    vehicle: Vehicle,
    noise: Noise,
    m: VelocityMeasurement,
    variances_m2_s2: Vector,
    learning: int,
) -> None:
    """Fuse each component whose variance is finite."""
    if learning == LEARN_ALL and not imm.drag_freed_for_aid:
        _free_drag_for_aid(imm, vehicle, noise)
    for f, sign in ((imm.nominal, -1.0), (imm.degraded, 1.0)):
        innovation_m_s, variance_m2_s2, _ = innovation(f, m, variances_m2_s2[0], 0.0)
        imm.log_odds += sign * log_likelihood(innovation_m_s, variance_m2_s2, noise)
        for i in range(3):
            if variances_m2_s2[i] < math.inf:
                add_row(imm.rows, innovation_m_s[i], variances_m2_s2[i])[:] = m.H[i]
        fuse(f, imm.rows, vehicle, learning, True)


@kernel
def measure_gusts(imm: Imm, u: UpdateInputs, innovations: Innovations, span_s: float) -> None:
    """While the velocity over the ground is known, the drag is an anemometer."""
    x = mixed(imm)
    gust_m_s2 = _unexplained_m_s2(x, u, innovations)
    force_m_s2 = add_scaled(gust_m_s2, horizontal_vector(x, WIND), u.c_1_s / float(x[DRAG_SCALE]))
    adaptive_noise.measure_gusts(imm.noise.gusts, force_m_s2, span_s)


@kernel
def step_sub_filters(
    a: Aiding,
    imm: Imm,
    vehicle: Vehicle,
    noise: Noise,
    u: UpdateInputs,
    renew_after_s: float,
    gate_m_s2: float,
) -> None:
    """Follow the window that the IMM has just taken.

    A sub-filter whose drag has a mean innovation past `gate_m_s2` has gone wrong by itself, in a
    sudden wind or on a faulty gyro. It can accuse no aid, so it is cloned afresh.
    """
    a.fused_s += u.delta.span_s
    if a.revision != imm.revision or length(a.older.drag_m_s2) > gate_m_s2:
        _clone_both(a, imm)
        return
    r, span_s = u.variances, u.delta.span_s
    for sub in (a.newer, a.older):
        rotation_rad2 = r.degraded_rotation_rad2 if imm.log_odds > 0.0 else r.rotation_rad2
        motion.predict(sub.f, u.delta, u.F, rotation_rad2, u.Q)
        v_m_s, eta = vector(sub.f.x, V), vector(sub.f.x, ETA)
        innovations = update(sub.f, imm.rows, vehicle, noise, u)
        sub.over_drag_m_s = over_drag(sub.over_drag_m_s, sub.f.x, u, innovations)
        carried_m_s = add_scaled(
            sub.velocity_correction_m_s, sub.eta_correction, -GRAVITY_M_S2 * span_s
        )
        sub.velocity_correction_m_s = add_scaled(carried_m_s, minus(vector(sub.f.x, V), v_m_s), 1.0)
        sub.eta_correction = add_scaled(sub.eta_correction, minus(vector(sub.f.x, ETA), eta), 1.0)
        sub.drag_m_s2 = lerp(sub.drag_m_s2, innovations.drag_m_s2, span_s / (DRAG_TAU_S + span_s))
        sub.age_s += span_s
    a.measured_s = min(a.measured_s + span_s, DISAGREEMENT_TAU_S)
    square_m2_s2 = 0.5 * dot(a.older.over_drag_m_s, a.older.over_drag_m_s)
    a.disagreement_m2_s2 += span_s / a.measured_s * (square_m2_s2 - a.disagreement_m2_s2)
    if length(a.newer.drag_m_s2) > gate_m_s2:
        _clone(a.newer, imm)
    elif a.newer.age_s > renew_after_s:
        _retire_older(a.older, a.newer)
        _clone(a.newer, imm)


@kernel
def separation(
    sub: SubFilter, m: VelocityMeasurement, variance_m2_s2: float, z_variance_m2_s2: float
) -> Separation:
    apart_m_s, variance, z_variance = innovation(sub.f, m, variance_m2_s2, z_variance_m2_s2)
    x, y, z = add_scaled(apart_m_s, sub.over_drag_m_s, 1.0)
    return Separation(
        AidInnovation(apart_m_s, sub.variance_factor * variance, sub.variance_factor * z_variance),
        add_scaled(apart_m_s, sub.velocity_correction_m_s, 1.0),
        (x, y, z + float(sub.f.x[V + 2])),  # by the drag alone the flight is level
    )


@kernel
def over_drag(last_m_s: Vector, x: Floats, u: UpdateInputs, innovations: Innovations) -> Vector:
    """A filter's velocity less the one that the drag and its mean wind would give, low-passed."""
    now_m_s = times(_unexplained_m_s2(x, u, innovations), float(x[DRAG_SCALE]) / u.c_1_s)
    return lerp(last_m_s, now_m_s, u.delta.span_s / (DRAG_TAU_S + u.delta.span_s))


@kernel
def _unexplained_m_s2(x: Floats, u: UpdateInputs, innovations: Innovations) -> Vector:
    """The part of the drag that the velocity and the mean wind leave out, in the level frame."""
    innovation_m_s2 = horizontal(rotate(u.delta.mean, innovations.drag_m_s2))
    return add_scaled(horizontal_vector(x, GUST), innovation_m_s2, 1.0)


@kernel
def _free_drag_for_aid(imm: Imm, vehicle: Vehicle, noise: Noise) -> None:
    """Without an aid its terms are held tighter than they are known, as gusts would pull them."""
    offset_m_s2 = noise.aided_intercept_share * vehicle.intercept_uncertainty_m_s2
    for f in (imm.nominal, imm.degraded):
        resets.free_drag(f, vehicle, noise.aided_scale_share, noise.aided_body_drag_1_m, True)
        inflate(f, DRAG_OFFSET, 2, offset_m_s2**2)
    imm.drag_freed_for_aid = True


@kernel
def _clone_both(a: Aiding, imm: Imm) -> None:
    _clone(a.newer, imm)
    _clone(a.older, imm)
    a.revision = imm.revision


@kernel
def _clone(sub: SubFilter, imm: Imm) -> None:
    copy(sub.f, likelier(imm))
    sub.log_odds, sub.age_s = imm.log_odds, 0.0
    sub.variance_factor = 1.0 + NEW_GUSTS_S / (2.0 + imm.noise.gusts.measured_s)
    sub.velocity_correction_m_s = sub.eta_correction = ZERO
    sub.over_drag_m_s = sub.drag_m_s2 = ZERO


@kernel
def _retire_older(older: SubFilter, newer: SubFilter) -> None:
    copy(older.f, newer.f)
    older.log_odds, older.age_s = newer.log_odds, newer.age_s
    older.variance_factor, older.drag_m_s2 = newer.variance_factor, newer.drag_m_s2
    older.velocity_correction_m_s = newer.velocity_correction_m_s
    older.eta_correction, older.over_drag_m_s = newer.eta_correction, newer.over_drag_m_s
