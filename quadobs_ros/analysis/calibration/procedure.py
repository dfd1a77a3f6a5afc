"""Chooses what to fit from what the logs hold, and turns the fits into parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from quadobs_ros.analysis.calibration import drag_fit, velocities
from quadobs_ros.analysis.calibration.drag_fit import DragFit, fit_drag, thrust_ratio
from quadobs_ros.analysis.calibration.mounting import (
    Mounting,
    accel_offsets_m_s2,
    acceleration_ratio,
    angle_rad,
    fit_mounting,
    levelled,
    roll_pitch_yaw_rad,
    upright,
)
from quadobs_ros.analysis.calibration.reference_checks import following
from quadobs_ros.analysis.calibration.stretches import (
    Stretch,
    duration_s,
    in_flight,
    smoothed,
    where_known,
)
from quadobs_ros.analysis.diagnosis import diagnose
from quadobs_ros.analysis.scoring import rms
from quadobs_ros.core.config import EstimatorConfig, ObserverConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.health import Severity
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.vehicle import mounting_matrix
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.remedies import workable
from quadobs_ros.inputs.text import shown

WHAT_TO_FLY = (
    "in calm air, fly a minute of back-and-forth dashes, forwards and sideways, "
    "each about 2 s long and reaching 2 m/s or more, and land where you took off"
)
MIN_FLIGHT_S = 4.0
MIN_EXPLAINED = 0.5
MAX_DRAG_SIGMA = 0.2  # as a share of the drag
MAX_BIAS_M_S2 = 1.5
MAX_RATIO = 1.25
MIN_MOTION_M_S = 0.2  # in body axes, where a steady orbit has none
KNOTS_S = (2.0, 3.5, 6.0, 11.0)
# Wind looks like an intercept until the vehicle turns. It is believed when it is too strong for
# one, or when the intercept is known in spite of it and the misfit falls to a share.
WINDY_M_S = 1.5
TURNED_M_S2 = 0.05
WINDY_MISFIT = 0.7
MAX_CHANGE_M_S = 12.0  # no wind changes more in a flight that can be calibrated on
MIN_FOLLOWING = 0.3  # the share of a reference that must move as the IMU does
# An intercept much larger than this is more likely a tilted IMU than a tilted thrust axis.
USUAL_INTERCEPT_M_S2 = 0.4
MAX_TILT_RAD = math.radians(60)  # of an IMU whose yaw may be taken as configured
DRAG_SPREAD = 0.1  # between the flights of one vehicle
LEVEL_SPREAD_RAD = 0.003
SLOW_ROWS = 4  # the observer filters out a misfit that is faster than this


@dataclass
class Calibration:
    source: str  # what the drag was compared with
    flight_s: float
    explained: float  # the share of the drag's variance
    values: dict[str, Any] = field(default_factory=dict)  # parameters
    sigmas: dict[str, Any] = field(default_factory=dict)  # 1σ of those that were fitted
    notes: list[str] = field(default_factory=list)
    air_density_kg_m3: float | None = None

    def put(self, name: str, value: Any, sigma: Any) -> None:
        self.values[name], self.sigmas[name] = _plain(value), _plain(sigma)


class _WeakFitError(InputError):
    def __init__(self, message: str, fit: DragFit) -> None:
        super().__init__(message)
        self.fit = fit


def calibrate(
    flights: Sequence[Flight], config: EstimatorConfig, use_reference: bool = True
) -> Calibration:
    """Too little flight, too little motion in it, or a wrong gyro is an InputError."""
    for flight in flights:
        if len(flight.measurements.winged) and flight.measurements.winged.values.all():
            raise InputError(f"{shown(flight.name)} is of no multirotor: give the log of one")
    # The vehicle's old calibration is forgotten, but for the way that the IMU is turned.
    config = config.updated(ObserverConfig(imu_mounting=config.imu_mounting).as_dict())
    for flight in flights:
        level = _mounted(config, upright([flight], _to_body(flight.mounted(config))))
        if fault := diagnose(flight, level).finding:
            raise InputError(f"{shown(flight.name)}: {workable(fault, config, flight.settled)}")
    calibration = _by_best_source(
        flights, flights[0].mounted(config) if flights else config, use_reference
    )
    biases = [flight.accel_bias_m_s2 for flight in flights if flight.accel_bias_m_s2]
    to_body = _to_body(config.updated({"imu_mounting": calibration.values["imu_mounting"]}))
    bias_m_s2 = to_body @ np.mean(biases or [(0.0, 0.0, 0.0)], axis=0)
    calibration.values["autopilot_accel_bias"] = _plain(bias_m_s2)
    return calibration


def _by_best_source(
    flights: Sequence[Flight], config: EstimatorConfig, use_reference: bool
) -> Calibration:
    mounting, notes, weak = None, [], None
    referenced = [flight for flight in flights if flight.reference and use_reference]
    if referenced:
        level = _mounted(config, upright(referenced, _to_body(config)))
        stretches = [stretch for flight in referenced for stretch in in_flight(flight, level)[0]]
        if oriented := where_known(stretches, "orientation_wxyz"):
            mounting = fit_mounting(oriented, _to_body(config))
        if mounting:
            config = _mounted(config, mounting.to_body)
        if mounting and (tracked := where_known(oriented, "velocity_world_m_s")):
            try:
                return _by_reference(referenced, tracked, mounting)
            except InputError as error:
                weak = error if isinstance(error, _WeakFitError) and error.fit.plausible else None
                notes.append(f"the reference's velocity is not used, as {error}".split(":")[0])
        elif mounting:
            notes.append("the reference has no velocity in flight")
        else:
            notes.append("the reference is not used, as its attitude does not move like the IMU")
    try:
        calibration = _by_imu(flights, config, mounting)
    except _WeakFitError as error:
        raise weak or error from None
    if weak and _contradicts(weak.fit, calibration):
        raise weak
    calibration.notes[:0] = notes
    return calibration


def _contradicts(by_reference: DragFit, by_imu: Calibration) -> bool:
    """To the IMU alone a gust is a force without motion, so in gusts it overrates the drag."""
    apart = math.log(by_imu.values["drag_coefficient"] / by_reference.drag_1_s)
    return bool(abs(apart) > 2 * math.hypot(by_reference.sigma[drag_fit.LOG_DRAG], DRAG_SPREAD))


def _by_reference(
    flights: list[Flight], stretches: list[Stretch], mounting: Mounting
) -> Calibration:
    whole_s, sound = duration_s(stretches), following(stretches, mounting.to_body)
    follows = duration_s(sound) > max(MIN_FOLLOWING * whole_s, MIN_FLIGHT_S)
    stretches = sound if follows else stretches
    offsets = accel_offsets_m_s2(stretches, mounting.to_body)
    lengths = [len(stretch) for stretch in stretches]
    bias = np.average(offsets, axis=0, weights=lengths)
    spread = np.sqrt(np.average((offsets - bias) ** 2, axis=0, weights=lengths))
    if not np.abs(bias).max() < MAX_BIAS_M_S2:
        raise InputError(f"it is {np.abs(bias).max():.2g} m/s² from the accelerometer")
    ratio = acceleration_ratio(stretches, mounting.to_body)
    if not 1 / MAX_RATIO < ratio < MAX_RATIO:
        raise InputError(f"it changes {ratio:.2f} times as fast as the accelerometer says")
    if not follows:
        raise InputError("it is frozen, or jumps, for most of the flight")
    in_body = [stretch.in_body(mounting.to_body, bias) for stretch in stretches]
    fit, notes, drifts = _fit_reference(in_body)
    if drifts:  # which would pass for a bias of the accelerometer
        spread[:2], bias[:2] = np.hypot(spread[:2], bias[:2]), 0.0
        in_body = [stretch.in_body(mounting.to_body, bias) for stretch in stretches]
        fit = _fit_wandering(in_body)
    if lost_s := round(whole_s - duration_s(stretches)):
        notes.append(
            f"{lost_s} s are left out, in which the reference's velocity is frozen or jumps while "
            "the IMU says otherwise"
        )

    sources = sorted({flight.reference.source for flight in flights if flight.reference})
    calibration = _of_drag(" and ".join(sources), fit, in_body)
    level_rad = math.hypot(LEVEL_SPREAD_RAD, rms(spread[:2]) / GRAVITY_M_S2)
    calibration.put("imu_mounting", roll_pitch_yaw_rad(mounting.to_body), mounting.sigma_rad)
    calibration.put("accel_bias", bias, np.hypot(spread, LEVEL_SPREAD_RAD * GRAVITY_M_S2))
    calibration.values["level_uncertainty"] = _plain(level_rad)
    calibration.notes += notes
    return calibration


def _fit_reference(stretches: list[Stretch]) -> tuple[DragFit, list[str], bool]:
    """In calm air, in a steady wind, or with a drifting reference; and whether it is the last."""
    hover_rad_s = _hover_speed_rad_s(stretches)[0]
    calm, windy = (
        fit_drag([velocities.by_reference(s, wind) for s in stretches], [], hover_rad_s)
        for wind in (False, True)
    )
    wandering = _fit_wandering(stretches)
    change_m_s = max(math.hypot(*np.ptp(x.reshape(-1, 2), axis=0)) for x in wandering.unknowns)
    if change_m_s > WINDY_M_S and rms(wandering.misfit_m_s) < WINDY_MISFIT * rms(windy.misfit_m_s):
        if change_m_s > MAX_CHANGE_M_S:
            raise InputError(f"it drifts by {change_m_s:.0f} m/s against the drag")
        note = (
            f"the reference's velocity drifts by {change_m_s:.1f} m/s against the drag, or the "
            "wind changes so: that was allowed for, but check the reference"
        )
        return wandering, [note], True
    wind_m_s = max(float(np.linalg.norm(wind)) for wind in windy.unknowns)
    turned = rms(windy.sigma[drag_fit.INTERCEPT]) < TURNED_M_S2
    helps = rms(windy.misfit_m_s) < WINDY_MISFIT * rms(calm.misfit_m_s)
    if wind_m_s > WINDY_M_S or (turned and helps):
        return windy, [f"a steady wind of up to {wind_m_s:.1f} m/s was allowed for"], False
    return calm, [], False


def _fit_wandering(stretches: list[Stretch]) -> DragFit:
    pieces = [piece for s in stretches for piece in velocities.by_wandering_reference(s)]
    return fit_drag(pieces, [], _hover_speed_rad_s(stretches)[0])


def _by_imu(
    flights: Sequence[Flight], config: EstimatorConfig, known: Mounting | None
) -> Calibration:
    to_body = configured = _to_body(config)
    if known is None:
        level = upright(flights, configured)
        if angle_rad(level, configured) < MAX_TILT_RAD:
            to_body = level
    fit, stretches = _fit_imu(flights, config, to_body)
    if known is None:
        intercept = fit.theta[drag_fit.INTERCEPT]
        excess = (np.linalg.norm(intercept) / USUAL_INTERCEPT_M_S2) ** 4
        if excess > 1 / 3 or to_body is not configured:
            share = excess / (1 + excess) if to_body is configured else 1.0
            to_body = levelled(np.array([*(share * intercept), GRAVITY_M_S2])) @ to_body
            fit, stretches = _fit_imu(flights, config, to_body)

    calibration = _of_drag("the IMU alone", fit, stretches)
    level_rad = EstimatorConfig().level_uncertainty
    mounting = known or Mounting(to_body, np.array([level_rad, level_rad, math.nan]))
    calibration.put("imu_mounting", roll_pitch_yaw_rad(mounting.to_body), mounting.sigma_rad)
    calibration.values |= {"accel_bias": (0.0, 0.0, 0.0), "level_uncertainty": level_rad}
    if to_body is not configured:
        calibration.notes.append(
            f"the thrust is {math.degrees(angle_rad(to_body, configured)):.1f}° off the IMU's z "
            "axis, which is taken as its mounting; wind or a one-way flight would look the same"
        )
    return calibration


def _fit_imu(
    flights: Sequence[Flight], config: EstimatorConfig, to_body: Floats
) -> tuple[DragFit, list[Stretch]]:
    """Over several knot spacings: a poor gyro needs short ones, and slow flight long."""
    found = [in_flight(flight, _mounted(config, to_body)) for flight in flights]
    stretches = [s.in_body(to_body, np.zeros(3)) for stretches, _ in found for s in stretches]
    if duration_s(stretches) < MIN_FLIGHT_S:
        errors = [
            workable(each, config, flight.settled)
            for flight, (_, findings) in zip(flights, found, strict=True)
            for each in findings
            if each.severity > Severity.NOTE
        ]
        cause = f"there are only {duration_s(stretches):.0f} s of unbroken flight"
        raise InputError(f"{cause}: {errors[0] if errors else WHAT_TO_FLY}")
    hover_rad_s = _hover_speed_rad_s(stretches)[0]
    fits = [
        fit_drag([p for s in stretches for p in velocities.by_imu(s, knot)], stretches, hover_rad_s)
        for knot in KNOTS_S
    ]
    telling = [fit for fit in fits if not _lack(fit)]
    return drag_fit.merged(telling or fits[-1:]), stretches


def _lack(fit: DragFit) -> str:
    """The first limit that the fit fails, in words; empty if it tells the drag."""
    share = fit.sigma[drag_fit.LOG_DRAG]
    if not fit.plausible:
        return "the fit gives values that no quadrotor has"
    if not fit.motion_m_s > MIN_MOTION_M_S:
        cause = f"the velocity varies by {fit.motion_m_s:.2f} m/s, and {MIN_MOTION_M_S} is needed"
    elif not fit.explained > MIN_EXPLAINED:
        cause = f"the model explains {fit.explained:.1%} of it, and {MIN_EXPLAINED:.0%} is needed"
    elif not share < MAX_DRAG_SIGMA:
        cause = (
            f"about {fit.drag_1_s:.2f} 1/s, but uncertain by {share:.1%}, "
            f"and {MAX_DRAG_SIGMA:.0%} is the limit"
        )
    else:
        return ""
    return f"too little of the motion shows the drag ({cause})"


def _of_drag(source: str, fit: DragFit, stretches: list[Stretch]) -> Calibration:
    share = float(fit.sigma[drag_fit.LOG_DRAG])
    if lack := _lack(fit):
        raise _WeakFitError(f"{lack}: {WHAT_TO_FLY}", fit)
    calibration = Calibration(source, duration_s(stretches), fit.explained)
    calibration.put("drag_coefficient", fit.drag_1_s, share * fit.drag_1_s)
    calibration.put("hover_rotor_speed", *_hover_speed_rad_s(stretches))
    calibration.values["drag_follows_thrust"] = True
    for name, where in drag_fit.PARAMETERS.items():
        calibration.put(name, fit.theta[where], fit.sigma[where])
    slow_m_s2 = fit.drag_1_s * rms(gaussian_filter1d(fit.misfit_m_s, SLOW_ROWS, axis=0))
    calibration.values |= {
        "drag_uncertainty": _plain(math.hypot(DRAG_SPREAD, share)),
        "intercept_uncertainty": _plain(math.hypot(slow_m_s2, rms(fit.sigma[drag_fit.INTERCEPT]))),
    }
    return calibration


def _hover_speed_rad_s(stretches: list[Stretch]) -> tuple[float, float]:
    """ω̄ and its spread, or zeros. Thrust goes with the square of the rotor speed."""
    speeds = np.concatenate([smoothed(s.rotor_speed_rad_s / thrust_ratio(s)) for s in stretches])
    speeds = speeds[np.isfinite(speeds)]
    if not len(speeds):
        return 0.0, 0.0
    low, middle, high = np.percentile(speeds, [16, 50, 84]).tolist()
    return middle, (high - low) / 2


def _to_body(config: EstimatorConfig) -> Floats:
    return np.reshape(mounting_matrix(config.imu_mounting), (3, 3))


def _mounted(config: EstimatorConfig, to_body: Floats) -> EstimatorConfig:
    return config.updated({"imu_mounting": roll_pitch_yaw_rad(to_body)})


def _plain(value: Any) -> Any:
    rounded = np.round(value, 5) + 0.0
    return tuple(rounded.tolist()) if np.ndim(value) else float(rounded)
