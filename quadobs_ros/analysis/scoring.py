"""How far an estimate is from a flight's truth or reference."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from quadobs_ros import quaternions
from quadobs_ros.core.estimate import Estimates
from quadobs_ros.core.measurements import MAX_SPEED_M_S, Floats, Indices
from quadobs_ros.core.sensors.aid import MAX_AGE_S
from quadobs_ros.inputs.arrival import arrivals_from_stamps
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.inputs.references import Track as TimedRows
from quadobs_ros.inputs.references import resampled

Mask = NDArray[np.bool_]

SETTLE_S = 2.0  # left out after take-off
LANDING_S = 1.0  # left out before landing
ROTOR_SMOOTHING_S = 0.25
FLYING_ROTOR_SHARE = 0.8  # of the usual rotor speed
LONGEST_GAP_S = 60.0  # a longer step between stamps is a leap of the clock
OWN_CLOCK_SHARE, LONGEST_LOG_S = 0.9, 1e6
ROWS_AT_ONCE = 100_000  # bounds the temporaries of a long log


class Track(Protocol):
    """What is scored: Estimates, or anything else with these rows."""

    @property
    def sample(self) -> Indices: ...  # the IMU sample that each row answers, rising
    @property
    def eta(self) -> Floats: ...
    @property
    def uv_m_s(self) -> Floats: ...


class Series(NamedTuple):
    """The plainest Track."""

    sample: Indices
    eta: Floats
    uv_m_s: Floats


@dataclass(frozen=True)
class Score:
    """RMS errors; NaN for what cannot be compared."""

    tilt_deg: float
    velocity_m_s: float  # in the rotor plane
    samples: int

    @classmethod
    def of(cls, tilt_rad: Floats, speed_m_s: Floats) -> "Score":
        return cls(math.degrees(rms(tilt_rad)), rms(speed_m_s), int(np.isfinite(tilt_rad).sum()))

    def __str__(self) -> str:
        tilt = f"{self.tilt_deg:.2f}°" if math.isfinite(self.tilt_deg) else "unknown"
        speed = f"{self.velocity_m_s:.3f} m/s" if math.isfinite(self.velocity_m_s) else "unknown"
        return f"tilt {tilt}, velocity {speed}"


def true_eta(reference: Reference, rows: slice | Indices = slice(None)) -> Floats:
    return quaternions.to_body(reference.orientation_wxyz[rows], quaternions.UP)


def true_velocity_m_s(reference: Reference, rows: slice | Indices = slice(None)) -> Floats:
    """(u, v, w), in body axes."""
    return quaternions.to_body(reference.orientation_wxyz[rows], reference.velocity_world_m_s[rows])


def level_axes(orientation_wxyz: Floats) -> Floats:
    """(N, 2, 3): the world's x and y in body axes."""
    return np.stack([quaternions.to_body(orientation_wxyz, axis) for axis in np.eye(3)[:2]], axis=1)


def own_axes(estimates: Estimates) -> Floats:
    """The same by the estimates, whose world has the heading that the gyro has kept."""
    left = np.cross(estimates.eta, estimates.column("heading_x", 3))
    axes = np.stack([np.cross(left, estimates.eta), left], axis=1)
    return axes / np.maximum(np.linalg.norm(axes, axis=2, keepdims=True), 1e-9)


def truth_for(flight: Flight, estimates: Estimates) -> tuple[Floats, Floats] | None:
    """Level axes and the velocity in body axes at each estimate: the reference's, or the aid's."""
    reference, aid = flight.reference, flight.measurements.aid
    if reference and np.isfinite(reference.velocity_world_m_s[estimates.sample, 0]).any():
        axes = level_axes(reference.orientation_wxyz[estimates.sample])
        return axes, true_velocity_m_s(reference, estimates.sample)
    if not len(aid):
        return None
    arrival_s = flight.measurements.t_s[aid.before_sample]
    stamps_s = np.where(np.abs(aid.t_s - arrival_s) < MAX_AGE_S, aid.t_s, arrival_s)
    told = resampled(TimedRows(stamps_s, aid.values), estimates.t_s)
    told[:, 2] = np.nan_to_num(told[:, 2])
    tilt = quaternions.from_euler(estimates.roll_rad, estimates.pitch_rad, 0.0 * estimates.t_s)
    body_m_s = np.where(told[:, -1:] > 0.5, quaternions.to_body(tilt, told[:, :3]), told[:, :3])
    return own_axes(estimates), body_m_s


def less_wind(orientation_wxyz: Floats, apart_m_s: Floats) -> tuple[float, float]:
    """The RMS of in-plane differences that the best steady wind leaves, and that wind's speed."""
    winds, apart = level_axes(orientation_wxyz)[:, :, :2].swapaxes(1, 2).reshape(-1, 2), apart_m_s
    wind_m_s = np.linalg.lstsq(winds, apart.ravel(), rcond=None)[0]
    return math.sqrt(2) * rms(apart.ravel() - winds @ wind_m_s), float(np.linalg.norm(wind_m_s))


def velocity_less_wind(reference: Reference, track: Track, scored: Mask) -> tuple[float, float]:
    """`less_wind` for a track's velocity through the air. NaN where nothing can be compared."""
    with np.errstate(all="ignore"):
        apart_m_s = true_velocity_m_s(reference, track.sample)[:, :2] - track.uv_m_s
    rows = scored[track.sample] & (np.abs(apart_m_s) < 2 * MAX_SPEED_M_S).all(axis=1)
    if not rows.any():
        return math.nan, math.nan
    return less_wind(reference.orientation_wxyz[track.sample[rows]], apart_m_s[rows])


def runs(mask: Mask) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def angle_rad(a: Floats, b: Floats) -> Floats:
    """Between the rows of a and b, whatever their lengths."""
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.einsum("ij,ij->i", a, b))


def rms(values: Floats) -> float:
    """Of those that are known; NaN when none is."""
    known = values[~np.isnan(values)]
    return math.sqrt(np.mean(np.square(known))) if len(known) else math.nan


def errors(reference: Reference, track: Track) -> tuple[Floats, Floats]:
    """Tilt error (rad) and in-plane velocity error (m/s) at each IMU sample; NaN where unknown.

    A sample without an estimate is compared with the latest one.
    """
    count = len(reference.orientation_wxyz)
    tilt_rad, speed_m_s = np.full((2, count), np.nan)
    for start in range(0, count if len(track.sample) else 0, ROWS_AT_ONCE):
        samples = np.arange(start, min(start + ROWS_AT_ONCE, count))
        rows = np.maximum(np.searchsorted(track.sample, samples, side="right") - 1, 0)
        with np.errstate(all="ignore"):  # a damaged reference overflows, and is then unknown
            tilt_rad[samples] = angle_rad(track.eta[rows], true_eta(reference, samples))
            miss = track.uv_m_s[rows] - true_velocity_m_s(reference, samples)[:, :2]
            speed_m_s[samples] = np.linalg.norm(miss, axis=1)
    speed_m_s[np.isinf(speed_m_s)] = np.nan
    return tilt_rad, speed_m_s


def score(flight: Flight, track: Track, scored: Mask | None = None) -> Score:
    """The errors over the `scored` IMU samples, by default the airborne ones, valid or not."""
    if flight.reference is None:
        return Score(math.nan, math.nan, 0)
    if scored is None:
        scored = airborne(flight)
    tilt_rad, speed_m_s = errors(flight.reference, track)
    return Score.of(tilt_rad[scored], speed_m_s[scored])


def valid_share(estimates: Estimates, scored: Mask) -> float:
    """Of the scored IMU samples, those that were answered with a valid estimate."""
    valid = scored[estimates.sample] & estimates.valid
    return float(valid.sum() / scored.sum()) if scored.any() else math.nan


def steady_time_s(t_s: Floats) -> Floats:
    """The stamps as they are if they rise; else from 0, with leaps and steps back closed up."""
    with np.errstate(all="ignore"):
        steps_s = np.diff(t_s)
    sound = (steps_s >= 0) & (steps_s < LONGEST_GAP_S)
    if sound.all() and np.isfinite(t_s[:1]).all():
        return t_s
    return np.concatenate([[0.0], np.cumsum(np.where(sound, steps_s, 0.0))])


def shown_time_s(t_s: Floats) -> Floats:
    """The log's own clock with its pauses, less stray stamps. If it does not rise, a steady one."""
    rising_s = arrivals_from_stamps(np.where(np.isfinite(t_s), t_s, -np.inf))
    with np.errstate(all="ignore"):
        if len(t_s) and np.mean(np.abs(rising_s - t_s) < 1.0) > OWN_CLOCK_SHARE:
            rising_s = np.maximum(rising_s, t_s[np.abs(rising_s - t_s) < 1.0][0])
            if rising_s[-1] - rising_s[0] < LONGEST_LOG_S:
                return rising_s
    return steady_time_s(t_s)


def airborne(flight: Flight, otherwise: Mask | None = None) -> Mask:
    """The IMU samples from 2 s after the first sign of flight to 1 s before the last.

    The sign is `flying`, or else the mask `otherwise`, or else the whole log counts as flight.
    """
    t_s, sign = steady_time_s(flight.measurements.t_s), flying(flight)
    if sign is None:
        sign = np.ones(len(t_s), bool) if otherwise is None else otherwise
    if not sign.any():
        return sign
    first_s, last_s = t_s[np.flatnonzero(sign)[[0, -1]]]
    return (t_s > first_s + SETTLE_S) & (t_s < last_s - LANDING_S)


def held(from_sample: Indices, values: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` IMU samples the latest of the values, which begin at `from_sample`."""
    return np.repeat(values, np.diff(np.minimum(from_sample[1:], count), prepend=0, append=count))


def flying(flight: Flight) -> Mask | None:
    """By the rotors' speed, or else the motor commands or the autopilot's word; None without."""
    m = flight.measurements
    total = _total(m.rotors.values)
    if total.any():
        total = held(m.rotors.before_sample, total, len(m))
    elif flight.motor_commands is not None:
        total = _total(flight.motor_commands)
    if total.any():
        return _at_flight_speed(steady_time_s(m.t_s), total)
    if len(m.landed):
        return held(m.landed.before_sample, m.landed.values[:, 0], len(m)) == 0
    return None


def _total(rotors: Floats) -> Floats:
    total = np.zeros(len(rotors))
    for speeds in rotors.T:
        total += np.where(np.abs(speeds) < 1e30, np.abs(speeds), 0.0)
    return total


def _at_flight_speed(t_s: Floats, total: Floats) -> Mask:
    period_s = max(float(np.median(np.diff(t_s))), 1e-5) if len(t_s) > 1 else ROTOR_SMOOTHING_S
    width = max(round(ROTOR_SMOOTHING_S / period_s), 1)
    # A few wild readings must not set the scale for the whole flight.
    np.minimum(total, 5 * np.percentile(total[total > 0], 99), out=total)
    sums = np.cumsum(np.pad(total, (width // 2 + 1, (width - 1) // 2), mode="edge"))
    smooth = sums[width:] - sums[:-width]
    return smooth > FLYING_ROTOR_SHARE * np.median(smooth[smooth > 0.5 * smooth.max()])
