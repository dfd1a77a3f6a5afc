"""Two filters that differ in how far they trust the gyro, and the odds between them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.filter import kalman, measurements, motion, priors, weather
from quadobs_ros.core.filter.drag import felt_m_s2
from quadobs_ros.core.filter.kalman import Rows
from quadobs_ros.core.filter.motion import Stride
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.regime import (
    CARRIED,
    COASTING,
    FLYING,
    STILL,
    Progress,
    advance,
    can_learn,
    has_tilted,
    start_progress,
)
from quadobs_ros.core.filter.state import GYRO_BIAS, LIGHTNESS, Filter, loosen, vector
from quadobs_ros.core.filter.weather import Variances, Weather
from quadobs_ros.core.intake.rotors import thrust_ratio
from quadobs_ros.core.intake.window import Window
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.vectors import IDENTITY, ZERO, Matrix, Vector, dot, levelling, product, turned
from quadobs_ros.core.vehicle import Vehicle

DECISIVE_LOG_ODDS = 12.0
LEVELLED_LOG_ODDS = 9.6  # what is left of them once both filters have one state


@dataclass(slots=True)
class Bank:
    good: Filter  # takes the gyro to be good
    poor: Filter
    log_odds: float  # for the poor one
    attitude: Matrix  # R, from body axes to the level frame
    still_bias_rad_s: Vector  # the gyro's, as last measured at rest
    weighed: bool  # the rotors have told the mass
    progress: Progress
    weather: Weather
    rows: Rows


class Evidence(NamedTuple):
    """All that a window has to tell both filters."""

    regime: int
    stride: Stride
    felt_m_s2: Vector
    c_1_s: float  # the drag coefficient, before s
    speed_ratio: float  # of the rotors, or 0 where the thrust is not to be measured
    variances: Variances


class Fit(NamedTuple):
    """How a window agreed with a filter's prediction. Zero for what was not measured."""

    c_1_s: float
    drag_error_m_s2: Vector  # along x and y: measured less predicted
    drag_variance_m2_s4: float  # as expected of each
    excused_m2_s4: float  # the part of that which earlier misfits have added
    thrust_error_m_s2: float


@kernel
def start(bank: Bank) -> None:
    """Forget what outlasts a restart: the heading, and the gyro's bias at rest."""
    bank.attitude, bank.still_bias_rad_s = IDENTITY, ZERO


@kernel
def restart(bank: Bank, vehicle: Vehicle, noise: Noise, eta: Vector, v_m_s: Vector) -> None:
    """Converge afresh from this η and velocity, in body axes."""
    bank.attitude = product(levelling(turned(bank.attitude, eta)), bank.attitude)
    v_m_s, bias_rad_s = turned(bank.attitude, v_m_s), bank.still_bias_rad_s
    priors.start(bank.good, vehicle, noise, v_m_s, bias_rad_s, noise.gyro_bias_rad_s)
    priors.start(bank.poor, vehicle, noise, v_m_s, bias_rad_s, noise.poor_bias_rad_s)
    bank.log_odds, bank.weighed = 0.0, False
    start_progress(bank.progress)
    weather.start_weather(bank.weather)


@kernel
def mixed(bank: Bank) -> Floats:
    return bank.good.x + (bank.poor.x - bank.good.x) / (1.0 + math.exp(-bank.log_odds))


@kernel
def update(bank: Bank, vehicle: Vehicle, noise: Noise, window: Window, regime: int) -> Fit:
    """Predict and correct over one window. Gives the fit of the likelier filter."""
    changes = advance(bank.progress, window, regime)
    priors.adjust(bank.good, vehicle, noise, window, changes, bank.progress.knows_ground)
    priors.adjust(bank.poor, vehicle, noise, window, changes, bank.progress.knows_ground)
    e = _evidence(bank, vehicle, noise, window, regime)

    F = motion.transition(e.stride, noise)
    walk = weather.walk(bank.weather, noise, bank.progress, window, regime, vehicle, bank.weighed)
    motion.predict(bank.good, e.stride, F, e.variances.turn_rad2, walk)
    motion.predict(bank.poor, e.stride, F, e.variances.poor_turn_rad2, walk)
    loosen(bank.poor, GYRO_BIAS, 3, window.span_s * noise.poor_bias_rad_s_rts**2)
    bank.attitude = e.stride.last

    good = _correct(bank.good, bank.rows, vehicle, noise, window, e)
    poor = _correct(bank.poor, bank.rows, vehicle, noise, window, e)
    _weigh_odds(bank, noise, good, poor, window.span_s)
    if not has_tilted(bank.progress):
        for f in (bank.good, bank.poor):
            priors.hold_intercept(f, bank.attitude, e.c_1_s, bank.progress.knows_ground)
    fit = poor if bank.log_odds > 0.0 else good
    if regime == FLYING:
        error_m2_s4 = 0.5 * dot(fit.drag_error_m_s2, fit.drag_error_m_s2)
        weather.watch_misfit(bank.weather, error_m2_s4, fit.drag_variance_m2_s4, window.span_s)
    if e.speed_ratio:
        weather.watch_thrust(bank.weather, fit.thrust_error_m_s2, window.span_s)
    if regime == STILL:
        bank.still_bias_rad_s = vector(bank.good.x, GYRO_BIAS)
    return fit


@kernel
def _evidence(bank: Bank, vehicle: Vehicle, noise: Noise, window: Window, regime: int) -> Evidence:
    x, progress = mixed(bank), bank.progress
    stride = motion.stride_of(window, bank.attitude, x)
    felt = felt_m_s2(vehicle, window.force_m_s2, stride.rate_rad_s, window.rate_change_rad_s2)
    weather.watch(bank.weather, noise, progress, window, regime, felt)
    speed_ratio = window.rotors.speed_ratio if regime == FLYING and can_learn(progress) else 0.0
    lightness, ratio = float(x[LIGHTNESS]), window.rotors.drag_ratio
    if speed_ratio and not bank.weighed:
        lightness = (thrust_ratio(felt[2]) / speed_ratio) ** 2
        for f in (bank.good, bank.poor):
            priors.weigh(f, lightness, ratio / (lightness * speed_ratio), progress.knows_ground)
    bank.weighed = regime > CARRIED and (bank.weighed or speed_ratio > 0.0)
    if bank.weighed:  # the rotors' drag goes with the root of their thrust, and the mass divides it
        ratio = thrust_ratio(lightness * felt[2])
    return Evidence(
        regime,
        stride,
        felt,
        vehicle.drag_1_s * ratio,
        speed_ratio,
        weather.variances(bank.weather, noise, progress, window, regime),
    )


@kernel
def _correct(
    f: Filter, rows: Rows, vehicle: Vehicle, noise: Noise, window: Window, e: Evidence
) -> Fit:
    stride, felt, r, in_flight = e.stride, e.felt_m_s2, e.variances, CARRIED < e.regime < COASTING
    if in_flight:
        air_m_s = measurements.mean_airspeed_m_s(f, vehicle, stride)
        measurements.drag(rows, f, vehicle, stride, air_m_s, felt, e.c_1_s, r.drag_m2_s4)
        if e.speed_ratio:
            measurements.thrust(
                rows, f, vehicle, stride, air_m_s, felt, e.speed_ratio, r.thrust_m2_s4
            )
    if e.regime <= CARRIED:
        measurements.no_velocity(rows, f, r.supported_m2_s2)
    elif window.aid.variance_m2_s2:
        measurements.aid(rows, f, stride, window.aid)
    if e.regime == STILL:
        measurements.no_rate(rows, f, window.rate_rad_s, r.still_rad2_s2)
    measurements.constraints(rows, f, noise, window.span_s)

    expected = kalman.correct(f, rows)
    priors.keep_possible(f, vehicle)
    if not in_flight:
        return Fit(e.c_1_s, ZERO, 0.0, 0.0, 0.0)
    x, y, thrust = vector(rows.error, 0)
    variance = 0.5 * float(expected[0] + expected[1])
    return Fit(e.c_1_s, (x, y, 0.0), variance, r.misfit_m2_s4, thrust if e.speed_ratio else 0.0)


@kernel
def _weigh_odds(bank: Bank, noise: Noise, good: Fit, poor: Fit, span_s: float) -> None:
    """Once the poor filter is plainly right, the good one goes on from its state."""
    roughness = bank.weather.roughness_m2_s3
    rough = roughness / (roughness + noise.rough_air_m_s2_rthz**2)
    log_odds = bank.log_odds * math.exp(-span_s / noise.odds_memory_s)
    log_odds -= span_s * (noise.handicap_1_s + rough * noise.rough_handicap_1_s)
    if good.drag_variance_m2_s4:
        log_odds += _log_likelihood(poor, noise) - _log_likelihood(good, noise)
    bank.log_odds = max(log_odds, -noise.longest_log_odds)
    if log_odds > DECISIVE_LOG_ODDS:
        bank.good.x, bank.good.P = bank.poor.x.copy(), bank.poor.P.copy()
        bank.log_odds = LEVELLED_LOG_ODDS


@kernel
def _log_likelihood(fit: Fit, noise: Noise) -> float:
    """By Student's t."""
    (x, y, _), variance, tails = fit.drag_error_m_s2, fit.drag_variance_m2_s4, noise.odds_tails
    surprise = math.log((1.0 + x * x / (tails * variance)) * (1.0 + y * y / (tails * variance)))
    return -math.log(variance) - 0.5 * (tails + 1.0) * surprise
