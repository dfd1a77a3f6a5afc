"""The one entry to the observers, for the node and for replay alike."""

import importlib.util
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from quadobs_ros.core import paper_guard, pipeline
from quadobs_ros.core.config import GAINS, EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import Estimate, Estimates, Ground, Phase
from quadobs_ros.core.events import Event
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.output import predict_output
from quadobs_ros.core.findings import findings, worded
from quadobs_ros.core.health import Finding, Health, Severity
from quadobs_ros.core.kernel import blank
from quadobs_ros.core.measurements import MAX_SPEED_M_S, Measurements
from quadobs_ros.core.monitor import flight_state
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.records import Setup, State
from quadobs_ros.core.samples import Aid, Heading, ImuSample, Landed, RotorSpeeds, Sample, Winged
from quadobs_ros.core.sensors.aid import hold_aid, hold_heading
from quadobs_ros.core.sensors.rotors import STALE_S, hold_speeds
from quadobs_ros.core.tuning import Tuning
from quadobs_ros.core.vehicle import vehicle_of

WORTH_COMPILING = 200_000  # samples: fewer take less time in Python than loading Numba does
PYTHON_CHUNK = 20_000
FAULTY_DROPS = 10
MIN_PERIOD_S = 2.5e-5
DROPS = (
    "bad_stamp",
    "repeated_stamp",
    "reordered",
    "stray_stamp",
    "not_finite",
    "accel_range",
    "gyro_range",
)
MISFITS = ("misfit", "lost_track", "drag_scale", "gyro_axes")


class Estimator:
    """Feed it samples in SI units and FLU axes, in order of arrival.

    Whatever it is fed, every estimate is finite, and `health` says what is the matter.
    """

    def __init__(
        self,
        config: EstimatorConfig | None = None,
        tuning: Noise | Tuning | None = None,
        *,
        limits: Limits | None = None,
    ) -> None:
        self._limits = limits or Limits()
        self._noise = tuning.noise() if isinstance(tuning, Tuning) else tuning or Noise()
        self._state = blank(State)
        self.config = config or EstimatorConfig()
        self._setup = _setup(self.config, self._noise, self._limits)

    def configure(self, config: EstimatorConfig) -> None:
        """Change the parameters and keep the state."""
        self.catch_up()
        s, switched = self._state, config.observer != self.config.observer
        self.config, self._setup = config, _setup(config, self._noise, self._limits)
        if switched:
            eta, air_m_s, _ = predict_output(s.output, s.sensors.sums, self._setup.vehicle)
            paper_guard.follow(s.paper, eta, air_m_s)
            s.paper.y = pipeline.paper_reading(s, self._setup)

    def reset(self) -> None:
        """Start afresh at the next sample. The counts and findings stay."""
        self.catch_up()
        self._state.sensors.clock.started = self._state.placed = False

    def set_state(self, u_m_s: float, v_m_s: float, roll_rad: float, pitch_rad: float) -> None:
        """Put the estimate here, to converge from it. An impossible state is an InputError."""
        if not (math.hypot(u_m_s, v_m_s) < MAX_SPEED_M_S and math.isfinite(roll_rad + pitch_rad)):
            raise InputError(
                f"the state is impossible: give finite angles and under {MAX_SPEED_M_S:g} m/s"
            )
        self.catch_up()
        cos = math.cos(pitch_rad)
        eta = -math.sin(pitch_rad), math.sin(roll_rad) * cos, math.cos(roll_rad) * cos
        pipeline.set_state(self._state, self._setup, eta, (float(u_m_s), float(v_m_s), 0.0))

    def add(self, sample: Sample) -> Estimate | None:
        """Take a sample of any kind. Only an ImuSample gives an estimate, as `answer` does."""
        match sample:
            case ImuSample():
                return self.answer(*sample)
            case RotorSpeeds():
                self.hold_rotor_speeds(*sample)
            case Landed():
                self.hold_landed(*sample)
            case Winged():
                self.hold_winged(*sample)
            case Aid():
                self.hold_aid(*sample)
            case Heading():
                self.hold_heading(*sample)
            case _:
                raise InputError(f"a {type(sample).__name__} is no sample: see core.samples")
        return None

    def hold_rotor_speeds(self, t_s: float, speeds_rad_s: Sequence[float]) -> None:
        """Keep these for the samples to come. Signs, padding and bad readings are dealt with."""
        self.catch_up()
        hold_speeds(self._state.sensors.rotors, self._state.events, t_s, speeds_rad_s)

    def hold_landed(self, landed: bool) -> None:
        """Keep the autopilot's word on whether the vehicle stands on the ground."""
        self.catch_up()
        flight_state.hold_landed(self._state.monitors.flight, landed)

    def hold_winged(self, winged: bool) -> None:
        """Keep the autopilot's word that this is no multirotor, or is a VTOL on its wing."""
        self.catch_up()
        self._state.monitors.flight.winged = bool(winged)

    def hold_aid(
        self,
        t_s: float,
        velocity_m_s: Sequence[float],
        sigma_m_s: float = math.nan,
        z_sigma_m_s: float = math.nan,
        level: bool = False,
    ) -> None:
        """Offer a velocity over the ground, as of `t_s` on the IMU's clock. It is checked.

        Its axes are the body's, or with `level` those that have the body's heading and no tilt.
        """
        self.catch_up()
        (u, v, w), sensors = map(float, velocity_m_s), self._state.sensors
        row = u, v, w, float(sigma_m_s), float(z_sigma_m_s), float(level)
        hold_aid(sensors.aid, self._setup.vehicle, sensors.clock.t_s, float(t_s), row)

    def hold_heading(self, t_s: float, yaw_rad: float) -> None:
        """Offer a compass's yaw, counterclockwise from anywhere. It keeps the wind's direction."""
        self.catch_up()
        sensors = self._state.sensors
        hold_heading(sensors.aid, sensors.clock.t_s, float(t_s), float(yaw_rad))

    def step(
        self, t_s: float, accel_m_s2: Sequence[float], gyro_rad_s: Sequence[float]
    ) -> Estimate | None:
        """Take one IMU sample, in Python floats. None means that it was dropped, and counted."""
        estimate = self.answer(t_s, accel_m_s2, gyro_rad_s)
        if self._state.sensors.is_full:
            pipeline.update(self._state, self._setup)
        return estimate

    def answer(
        self, t_s: float, accel_m_s2: Sequence[float], gyro_rad_s: Sequence[float]
    ) -> Estimate | None:
        """The quick part of `step`, with the same result. Publish it, then call `catch_up`."""
        s, c = self._state, self._setup
        (ax, ay, az), (p, q, r) = accel_m_s2, gyro_rad_s
        if s.sensors.is_full:
            pipeline.update(s, c)
        if not pipeline.take(s, c, t_s, (ax, ay, az), (p, q, r)):
            return None
        return tuple.__new__(Estimate, pipeline.numbers(s, c))

    def catch_up(self) -> None:
        """The rest of `step`: about 12 times a second, the filter's work on a window of samples."""
        if self._state.sensors.is_full:
            pipeline.update(self._state, self._setup)

    def ground(self, estimate: Estimate) -> Ground:
        """What an aid adds to the estimate that `answer` has just given."""
        return tuple.__new__(Ground, pipeline.ground_numbers(self._state, estimate))

    def body_imu(self) -> tuple[float, float, float, float, float, float]:
        """The latest specific force, less `accel_bias`, and angular rate, in body axes."""
        sums = self._state.sensors.sums
        return sums.force_m_s2 + sums.rate_rad_s

    def run(
        self, measurements: Measurements, compiled: bool | None = None, ground: bool = False
    ) -> Estimates:
        """Step through a recording, going on from the present state.

        `compiled` asks for Numba or for plain Python; by default long recordings use Numba
        where it is installed. The numbers are the same. `ground` asks for the fields of Ground
        even where the recording has no aid.
        """
        self.catch_up()
        count = len(measurements)
        if compiled is None:
            worthwhile = count >= WORTH_COMPILING or f"{__package__}.compiled" in sys.modules
            compiled = worthwhile and can_compile()
        table, answered = np.empty((count, len(Estimate._fields))), np.empty(count, np.int64)
        ground = ground or len(measurements.aid) > 0
        more = np.empty((count * ground, len(Ground._fields)))
        if compiled:
            from quadobs_ros.core.compiled import run

            rows = run(self._state, self._setup, *_columns(measurements), table, more, answered)
        else:
            rows = 0
            for start in range(0, count, PYTHON_CHUNK):
                part = measurements.between(start, start + PYTHON_CHUNK)
                imu, streams = _columns(part)
                lists = _as_lists(imu), [_as_lists(stream) for stream in streams]
                results = table[rows:], more[rows:], answered[rows:]
                added = pipeline.run(self._state, self._setup, *lists, *results)
                answered[rows : rows + added] += start
                rows += added
        return Estimates(table[:rows], answered[:rows], more[:rows] if ground else None)

    def health(self) -> Health:
        """Return the phase, rates, counters and findings. The state is not changed."""
        s = self._state
        m, events, clock, rotors = s.monitors, s.events, s.sensors.clock, s.sensors.rotors
        phase, valid = pipeline.numbers(s, self._setup)[-2:] if clock.started else (0, False)
        if s.sensors.dropped_in_a_row >= FAULTY_DROPS:
            phase, valid = Phase.FAULT, False
        found = findings(events) + _unused_gains(self.config)
        if 0.0 < clock.period_s < MIN_PERIOD_S:
            found.append(Finding("imu_fast", *worded(Event.IMU_FAST, 1, 1 / clock.period_s)))
        counted = (*DROPS, "spike", "gap", "time_reversed", "rotors_unusable")
        rotors_come = rotors.received and rotors.age_s < STALE_S and rotors.period_s > 0
        return Health(
            phase=Phase(phase),
            valid=valid,
            imu_rate_hz=1 / clock.period_s if clock.period_s else 0.0,
            rotor_rate_hz=1 / rotors.period_s if rotors_come else 0.0,
            counts={"taken": events.taken}
            | {name: int(events.count[Event[name.upper()]]) for name in counted},
            innovation_m_s2=math.sqrt(m.drag.mean_square_m2_s4),
            drag_model_fits=not any(f.active and f.code in MISFITS for f in found),
            findings=tuple(sorted(found, key=lambda finding: -finding.severity)),
            resets=s.resets,
            nis={
                "drag": m.drag.innovations.nis,
                "thrust": m.thrust.innovations.nis,
                "zero_velocity": m.ground.innovations.nis,
                "aid": m.aid.innovations.nis,
                "heading": m.heading.nis,
            },
        )


def _setup(config: EstimatorConfig, noise: Noise, limits: Limits) -> Setup:
    c = config
    gains = c.k1, c.k2, c.k3, c.ku, c.kv, c.epsilon
    return Setup(vehicle_of(c), noise, limits, c.observer == "paper", gains)


def _unused_gains(config: EstimatorConfig) -> list[Finding]:
    changed = [name for name in GAINS if getattr(config, name) != getattr(EstimatorConfig, name)]
    if config.observer == "paper" or not changed:
        return []
    cause = f"`extended` ignores {', '.join(changed)}: its covariance sets the gains"
    return [Finding("unused_gains", Severity.NOTE, cause, "they act with observer: paper")]


def can_compile() -> bool:
    """Numba takes its matrix products from SciPy."""
    return all(importlib.util.find_spec(name) for name in ("numba", "scipy"))


def _columns(m: Measurements) -> tuple[tuple[Any, ...], tuple[tuple[Any, ...], ...]]:
    """The IMU and the streams for pipeline.run, each of the one type that it is compiled for."""

    def column(values: np.ndarray, kind: type = float) -> np.ndarray:
        return np.require(values, kind, ["C", "W"])

    imu = column(m.t_s), column(m.accel_m_s2.ravel()), column(m.gyro_rad_s.ravel())
    return imu, tuple(
        (column(each.before_sample, np.int64), column(each.t_s), column(each.values))
        for each in (m.rotors, m.landed, m.aid, m.heading, m.winged)
    )


def _as_lists(columns: tuple[Any, ...]) -> tuple[Any, ...]:
    """Plain Python is quicker on lists than on arrays."""
    return tuple(column.tolist() for column in columns)
