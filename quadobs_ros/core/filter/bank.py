"""Two filters that differ in how far they trust the gyro, and the odds between them."""

import math
from dataclasses import dataclass

from quadobs_ros.core.filter import motion, priors, weather
from quadobs_ros.core.filter.correction import Evidence, Fit, correct
from quadobs_ros.core.filter.drag import felt_m_s2
from quadobs_ros.core.filter.kalman import Rows
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.regime import (
    CARRIED,
    FLYING,
    STILL,
    Progress,
    advance,
    can_learn,
    has_tilted,
    start_progress,
)
from quadobs_ros.core.filter.state import GYRO_BIAS, LIGHTNESS, SCALE, Filter, copy, loosen, vector
from quadobs_ros.core.filter.weather import Weather
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.sensors.rotors import thrust_ratio
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vectors import IDENTITY, ZERO, Matrix, Vector, dot, levelling, product, rotate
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


@kernel
def start(bank: Bank) -> None:
    """Forget what outlasts a restart: the heading, and the gyro's bias at rest."""
    bank.attitude, bank.still_bias_rad_s = IDENTITY, ZERO


@kernel
def restart(bank: Bank, vehicle: Vehicle, noise: Noise, eta: Vector, v_m_s: Vector) -> None:
    """Converge afresh from this η and velocity, in body axes."""
    bank.attitude = product(levelling(rotate(bank.attitude, eta)), bank.attitude)
    v_m_s, bias_rad_s = rotate(bank.attitude, v_m_s), bank.still_bias_rad_s
    priors.start(bank.good, vehicle, noise, v_m_s, bias_rad_s, noise.gyro_bias_rad_s)
    priors.start(bank.poor, vehicle, noise, v_m_s, bias_rad_s, noise.poor_bias_rad_s)
    bank.log_odds, bank.weighed = 0.0, False
    start_progress(bank.progress)
    weather.start_weather(bank.weather)


@kernel
def mixed(bank: Bank) -> Floats:
    return bank.good.x + (bank.poor.x - bank.good.x) / (1.0 + math.exp(-bank.log_odds))


@kernel
def evidence(
    bank: Bank, vehicle: Vehicle, noise: Noise, window: Window, regime: int, shaken: bool
) -> Evidence:
    """Make the filters ready for a window, and gather what it has to tell them."""
    progress, w = bank.progress, bank.weather
    changes = advance(progress, window, regime, shaken)
    priors.adjust(bank.good, vehicle, noise, window, changes, progress.knows_ground)
    priors.adjust(bank.poor, vehicle, noise, window, changes, progress.knows_ground)
    x = mixed(bank)
    stride = motion.stride_of(window, bank.attitude, x)
    felt = felt_m_s2(vehicle, window.force_m_s2, stride.rate_rad_s, window.rate_change_rad_s2)
    weather.watch(w, noise, progress, window, regime, felt)

    speed_ratio = window.rotors.speed_ratio if regime == FLYING and can_learn(progress) else 0.0
    lightness, ratio = float(x[LIGHTNESS]), window.rotors.drag_ratio
    weighs = speed_ratio > 0.0 and not bank.weighed
    if weighs:
        lightness = (thrust_ratio(felt[2]) / speed_ratio) ** 2
        for f in (bank.good, bank.poor):
            priors.weigh(f, lightness, ratio / (lightness * speed_ratio), progress.knows_ground)
    bank.weighed = regime > CARRIED and (bank.weighed or weighs)
    if bank.weighed:  # the rotors' drag goes with the root of their thrust, and the mass divides it
        ratio = thrust_ratio(lightness * felt[2])
    return Evidence(
        regime,
        progress.aided,
        changes.learns or weighs,
        stride,
        motion.transition(stride, noise, progress.aided),
        weather.walk(w, noise, progress, window, regime, vehicle, bank.weighed, float(x[SCALE])),
        window.rate_rad_s,
        felt,
        vehicle.drag_1_s * ratio,
        speed_ratio,
        weather.variances(w, noise, progress, window, regime),
    )


@kernel
def update(bank: Bank, vehicle: Vehicle, noise: Noise, e: Evidence) -> Fit:
    """Predict and correct over one window. Gives the fit of the likelier filter."""
    span_s, regime = e.stride.span_s, e.regime
    motion.predict(bank.good, e.stride, e.F, e.variances.turn_rad2, e.walk)
    motion.predict(bank.poor, e.stride, e.F, e.variances.poor_turn_rad2, e.walk)
    loosen(bank.poor, GYRO_BIAS, 3, span_s * noise.poor_bias_rad_s_rts**2)
    bank.attitude = e.stride.last

    good = correct(bank.good, bank.rows, vehicle, noise, e)
    poor = correct(bank.poor, bank.rows, vehicle, noise, e)
    _weigh_odds(bank, noise, good, poor, span_s)
    if not has_tilted(bank.progress):
        for f in (bank.good, bank.poor):
            priors.hold_intercept(f, bank.attitude, e.c_1_s, bank.progress.knows_ground)
    fit = poor if bank.log_odds > 0.0 else good
    if regime == FLYING:
        error_m2_s4 = 0.5 * dot(fit.drag_error_m_s2, fit.drag_error_m_s2)
        weather.watch_misfit(bank.weather, error_m2_s4, fit.drag_variance_m2_s4, span_s)
    if e.speed_ratio:
        weather.watch_thrust(bank.weather, fit.thrust_error_m_s2, span_s)
    if regime == STILL:
        bank.still_bias_rad_s = vector(bank.good.x, GYRO_BIAS)
    return fit


@kernel
def _weigh_odds(bank: Bank, noise: Noise, good: Fit, poor: Fit, span_s: float) -> None:
    """Once the poor filter is plainly right, the good one goes on from its state."""
    roughness = bank.weather.roughness_m2_s3
    rough = roughness / (roughness + noise.rough_air_m_s2_rthz**2)
    log_odds = bank.log_odds * math.exp(-span_s / noise.odds_memory_s)
    log_odds -= span_s * (noise.handicap_1_s + rough * noise.rough_handicap_1_s)
    if good.drag_variance_m2_s4:
        log_odds += log_likelihood(poor.drag_error_m_s2, poor.drag_variance_m2_s4, noise)
        log_odds -= log_likelihood(good.drag_error_m_s2, good.drag_variance_m2_s4, noise)
    bank.log_odds = max(log_odds, -noise.longest_log_odds)
    if log_odds > DECISIVE_LOG_ODDS:
        copy(bank.good, bank.poor)
        bank.log_odds = LEVELLED_LOG_ODDS


@kernel
def log_likelihood(error: Vector, variance: float, noise: Noise) -> float:
    """Of an error along x and y, by Student's t."""
    (x, y, _), tails = error, noise.odds_tails
    surprise = math.log((1.0 + x * x / (tails * variance)) * (1.0 + y * y / (tails * variance)))
    return -math.log(variance) - 0.5 * (tails + 1.0) * surprise
