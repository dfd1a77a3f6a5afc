"""Two filters that differ in how far they trust the gyro, and the odds between them.

This is an interacting multiple model (IMM) estimator whose models interact only once the
degraded one is plainly right.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.filter import adaptive_noise, motion, resets
from quadobs_ros.core.filter.adaptive_noise import NoiseEstimator
from quadobs_ros.core.filter.drag import specific_force_com_m_s2
from quadobs_ros.core.filter.kalman import MeasurementStack
from quadobs_ros.core.filter.mode import Mode
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    DRAG_SCALE,
    GUST,
    GYRO_BIAS,
    GYRO_SCALE,
    LEARN_ALL,
    MASS_RATIO,
    Filter,
    copy,
    inflate,
)
from quadobs_ros.core.filter.update import Innovations, UpdateInputs, update
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.sensors.rotors import RotorReading, thrust_ratio
from quadobs_ros.core.vectors import IDENTITY, ZERO, Matrix, Vector, levelling, product, rotate
from quadobs_ros.core.vehicle import Vehicle

DECISIVE_LOG_ODDS = 12.0
LEVELLED_LOG_ODDS = 9.6  # what is left of them once both filters have one state


@dataclass(slots=True)
class Imm:
    nominal: Filter
    degraded: Filter  # takes the gyro to be poor
    log_odds: float  # for the degraded one
    attitude: Matrix  # R, from body axes to the level frame
    noise: NoiseEstimator
    rows: MeasurementStack
    fastest_rad_s: Vector  # about each axis, so far
    # Some states join the filter only once something can tell them.
    knows_ground: bool  # it has stood or been aided. Until then the wind is 0 and v the airspeed
    wind_known: bool  # an aid has told it
    drag_freed: bool
    drag_freed_for_aid: bool
    mass_known: bool  # the rotors have told it in this flight
    revision: int  # counts such changes and resets, after which a copy of a filter is out of date


@kernel
def start(imm: Imm, vehicle: Vehicle, noise: Noise) -> None:
    """Forget all that has been learnt. `reset_kinematics` must follow."""
    imm.attitude, imm.log_odds, imm.fastest_rad_s = IDENTITY, 0.0, ZERO
    imm.knows_ground = imm.wind_known = imm.mass_known = False
    imm.drag_freed = imm.drag_freed_for_aid = False
    resets.start(imm.nominal, vehicle, noise, noise.gyro_bias_rad_s)
    resets.start(imm.degraded, vehicle, noise, noise.poor_bias_rad_s)
    adaptive_noise.start_noise_estimator(imm.noise)


@kernel
def reset_kinematics(imm: Imm, noise: Noise, eta: Vector, air_m_s: Vector) -> None:
    """Converge afresh from this η and airspeed, in body axes. All else is kept."""
    imm.attitude = product(levelling(rotate(imm.attitude, eta)), imm.attitude)
    for f in (imm.nominal, imm.degraded):
        resets.reset_kinematics(f, noise, rotate(imm.attitude, air_m_s))
    imm.revision += 1


@kernel
def mixed(imm: Imm) -> Floats:
    return imm.nominal.x + (imm.degraded.x - imm.nominal.x) / (1.0 + math.exp(-imm.log_odds))


@kernel
def likelier(imm: Imm) -> Filter:
    return imm.degraded if imm.log_odds > 0.0 else imm.nominal


@kernel
def roll_back(imm: Imm, earlier: Filter, log_odds: float) -> None:
    """Go on from a copy of the filter that was the likelier one at these odds."""
    bias_rad2_s2 = [imm.degraded.P[i, i] for i in range(GYRO_BIAS, GYRO_BIAS + 3)]
    copy(imm.nominal, earlier)
    copy(imm.degraded, earlier)
    for i, variance in enumerate(bias_rad2_s2):  # the degraded model keeps its doubt of the bias
        j = GYRO_BIAS + i
        imm.degraded.P[j, j] = max(imm.degraded.P[j, j], variance)
    imm.log_odds = log_odds
    imm.revision += 1


@kernel
def prepare(
    imm: Imm, vehicle: Vehicle, noise: Noise, imu: ImuDelta, rotors: RotorReading, mode: Mode
) -> UpdateInputs:
    """Free the states that this window is the first to show, and gather what it has to tell."""
    _free_gyro_scale(imm, noise, imu.rate_rad_s)
    if mode.learning == LEARN_ALL and not imm.drag_freed:
        for f in (imm.nominal, imm.degraded):
            resets.free_drag(f, vehicle, noise.scale_share, noise.body_drag_1_m, imm.knows_ground)
        imm.drag_freed = True
        imm.revision += 1
    x, span_s = mixed(imm), imu.span_s
    delta = motion.level_delta(imu, imm.attitude, x)
    force = specific_force_com_m_s2(
        vehicle, imu.force_m_s2, delta.rate_rad_s, imu.rate_change_rad_s2
    )
    adaptive_noise.measure(imm.noise, noise, imu, mode, force)

    speed_ratio = rotors.speed_ratio if mode.clear_of_ground else 0.0
    mass_ratio, drag_ratio = float(x[MASS_RATIO]), rotors.drag_ratio
    if speed_ratio and not imm.mass_known:
        mass_ratio = (thrust_ratio(force[2]) / speed_ratio) ** 2
        airspeed_factor = drag_ratio / (mass_ratio * speed_ratio)
        for f in (imm.nominal, imm.degraded):
            resets.init_mass(f, mass_ratio, airspeed_factor, imm.knows_ground)
        imm.mass_known = True
        imm.revision += 1
    if imm.mass_known:  # rotor drag goes with the root of the thrust, and the mass divides it
        drag_ratio = thrust_ratio(mass_ratio * force[2])

    c_1_s = vehicle.drag_1_s
    unknown_ratio = thrust_ratio(force[2]) - 1.0 if drag_ratio == 1.0 else 0.0
    Q = adaptive_noise.process_noise(imm.noise, noise, mode, span_s, c_1_s, imm.mass_known)
    if imm.wind_known:
        adaptive_noise.add_aided_noise(Q, imm.noise, noise, span_s, c_1_s / float(x[DRAG_SCALE]))
    elif mode.learning == LEARN_ALL and vehicle.drag_uncertainty and not imm.mass_known:
        Q[DRAG_SCALE] = span_s * noise.scale_rts**2  # s must then follow a change of mass
    return UpdateInputs(
        mode,
        imm.wind_known,
        delta,
        motion.transition(delta, noise, imm.wind_known),
        Q,
        imu.rate_rad_s,
        force,
        imm.noise.force_variance_m2_s4,
        c_1_s * drag_ratio,
        speed_ratio,
        adaptive_noise.variances(imm.noise, noise, imu, mode, imm.wind_known, unknown_ratio),
    )


@kernel
def step(imm: Imm, vehicle: Vehicle, noise: Noise, u: UpdateInputs) -> Innovations:
    """Predict and update over one window. Return the innovations of the likelier filter."""
    span_s = u.delta.span_s
    motion.predict(imm.nominal, u.delta, u.F, u.variances.rotation_rad2, u.Q)
    motion.predict(imm.degraded, u.delta, u.F, u.variances.degraded_rotation_rad2, u.Q)
    inflate(
        imm.degraded, GYRO_BIAS, 3, span_s * (noise.poor_bias_rad_s_rts**2 + u.mode.bias_rad2_s3)
    )
    imm.attitude = u.delta.last
    if not imm.wind_known:  # or else the aid has measured the gusts, and they are in Q
        share = adaptive_noise.renewed(span_s, noise.gust_s)
        inflate(imm.nominal, GUST, 2, share * imm.noise.smooth_gust_m2_s4)

    nominal = update(imm.nominal, imm.rows, vehicle, noise, u)
    degraded = update(imm.degraded, imm.rows, vehicle, noise, u)
    _update_odds(imm, noise, nominal, degraded, span_s)
    if u.mode.drag and u.mode.gusts_may_grow:
        innovation_m_s2, variance = nominal.drag_m_s2, nominal.drag_variance_m2_s4
        adaptive_noise.match_gusts(
            imm.noise, noise, innovation_m_s2, variance, vehicle.drag_1_s, span_s
        )
    return degraded if imm.log_odds > 0.0 else nominal


@kernel
def log_likelihood(innovation: Vector, variance: float, noise: Noise) -> float:
    """Of an innovation along x and y, by Student's t."""
    (x, y, _), tails = innovation, noise.odds_tails
    surprise = math.log((1.0 + x * x / (tails * variance)) * (1.0 + y * y / (tails * variance)))
    return -math.log(variance) - 0.5 * (tails + 1.0) * surprise


@kernel
def _update_odds(
    imm: Imm, noise: Noise, nominal: Innovations, degraded: Innovations, span_s: float
) -> None:
    """A poor gyro would explain gusts as well, so its log prior falls faster in rough air."""
    density_m2_s3 = imm.noise.low_frequency_m2_s3
    rough = density_m2_s3 / (density_m2_s3 + noise.rough_air_m_s2_rthz**2)
    log_odds = imm.log_odds * math.exp(-span_s / noise.odds_memory_s)
    log_odds -= span_s * (noise.handicap_1_s + rough * noise.rough_handicap_1_s)
    if nominal.drag_variance_m2_s4:
        log_odds += log_likelihood(degraded.drag_m_s2, degraded.drag_variance_m2_s4, noise)
        log_odds -= log_likelihood(nominal.drag_m_s2, nominal.drag_variance_m2_s4, noise)
    imm.log_odds = max(log_odds, -noise.longest_log_odds)
    if log_odds > DECISIVE_LOG_ODDS:
        copy(imm.nominal, imm.degraded)
        imm.log_odds = LEVELLED_LOG_ODDS


@kernel
def _free_gyro_scale(imm: Imm, noise: Noise, rate_rad_s: Vector) -> None:
    """The gyro's scale is held tightly while model errors would pull it, and freed in a spin."""
    (p, q, r), (x, y, z) = rate_rad_s, imm.fastest_rad_s
    if max(abs(p), abs(q), abs(r)) <= noise.fast_rad_s:
        return
    fastest_rad_s = max(x, abs(p)), max(y, abs(q)), max(z, abs(r))
    for i in range(3):
        added = _scale_variance(noise, fastest_rad_s[i]) - _scale_variance(
            noise, imm.fastest_rad_s[i]
        )
        for f in (imm.nominal, imm.degraded):
            inflate(f, GYRO_SCALE + i, 1, added)
    imm.fastest_rad_s = fastest_rad_s


@kernel
def _scale_variance(noise: Noise, rate_rad_s: float) -> float:
    share = min(max(3.0 * (rate_rad_s / noise.fast_rad_s - 1.0), 0.0), 1.0)
    return (noise.fast_gyro_scale * share) ** 2
