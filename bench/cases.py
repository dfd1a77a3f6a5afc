"""The flights of the search and the ablation: real ones as they are and made harder, and
simulations of what they lack."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.disturbances import with_drifting_gyro, with_imu
from bench.outdoor import Outing, load_outings
from bench.vehicles import Vehicle, load_vehicles
from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.scoring import Mask
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.measurements import Floats, Indices, Measurements
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate
from quadobs_ros.sim.trajectories import Trajectory

PLAIN = EstimatorConfig()
MID_AIR_S = 16.0
WINDY = ("outdoors", "drifting gyro")  # their velocity is compared less a steady wind

Errors = dict[tuple[str, str], Floats]  # tilt (°) and velocity (m/s), by vehicle and kind


@dataclass(frozen=True)
class Case:
    vehicle: str
    kind: str
    measurements: Measurements
    config: EstimatorConfig
    samples: Indices  # those that are scored, and their truth
    eta: Floats
    uv_m_s: Floats
    orientation_wxyz: Floats
    calibrates: bool = False  # the vehicle's calibration has seen this flight

    def mean_squares(self, noise: Noise, limits: Limits | None = None) -> tuple[float, float]:
        estimates = Estimator(self.config, noise, limits=limits).run(
            self.measurements, compiled=True
        )
        rows = np.searchsorted(estimates.sample, self.samples, side="right") - 1
        tilt_deg = np.degrees(scoring.angle_rad(estimates.eta[rows], self.eta))
        miss_m_s = estimates.uv_m_s[rows] - self.uv_m_s
        if self.kind in WINDY:
            return np.mean(tilt_deg**2), scoring.less_wind(self.orientation_wxyz, miss_m_s)[0] ** 2
        return np.mean(tilt_deg**2), 2 * np.mean(miss_m_s**2)


def case(
    vehicle: str, kind: str, flight: Flight, config: EstimatorConfig, scored: Mask, first: int = 0
) -> Case:
    """The Estimator starts at sample `first`."""
    samples = np.flatnonzero(scored)[:: max(scored.sum() // 500, 1)]
    return Case(
        vehicle,
        kind,
        flight.measurements.between(first, samples[-1] + 1),
        config,
        samples - first,
        scoring.true_eta(flight.reference, samples),
        scoring.true_velocity_m_s(flight.reference, samples)[:, :2],
        flight.reference.orientation_wxyz[samples],
    )


def indoor_cases(vehicle: Vehicle) -> Iterator[Case]:
    name, config = vehicle.name, vehicle.config
    for i, flight in enumerate(vehicle.calibrate + vehicle.evaluate):
        scored, t_s = scoring.airborne(flight), flight.measurements.t_s
        calibrates = i < len(vehicle.calibrate)
        for kind, settings in (("calibrated", config), ("uncalibrated", PLAIN)):
            yield replace(case(name, kind, flight, settings, scored), calibrates=calibrates)
        if i < 2:
            drag_1_s = config.drag_coefficient * 2.0 ** (-1) ** i
            wrong = replace(config, drag_coefficient=drag_1_s, drag_uncertainty=0.4)
            yield case(name, "wrong drag", flight, wrong, scored)
            biased = with_imu(flight, gyro_rad_s=0.01 * np.array([math.cos(i), math.sin(i), 0.5]))
            yield case(name, "gyro bias", biased, config, scored)
        first_s, last_s = t_s[scored][[0, -1]]
        for start_s in np.arange(first_s + 5.0, last_s - MID_AIR_S, MID_AIR_S):
            part = (t_s > start_s + scoring.SETTLE_S) & (t_s < start_s + MID_AIR_S)
            yield case(name, "mid-air", flight, config, part, int(np.searchsorted(t_s, start_s)))


def outdoor_cases(outing: Outing) -> Iterator[Case]:
    yield case(outing.name, "outdoors", outing.flight, PLAIN, outing.scored)
    drifting = with_drifting_gyro(outing.flight, seed=len(outing.scored))
    yield case(outing.name, "drifting gyro", drifting, PLAIN, outing.scored)


def climbing(seed: int, climb_m_s: float, pace: float = 1.0) -> Trajectory:
    """Wandering, with this climb rate added from 10 s on. At a lower `pace` it cruises as well."""
    level = trajectories.random(200 + seed, pace)

    def velocity_m_s(t_s: Floats) -> Floats:
        climb = np.outer((1 + np.tanh(t_s - 10)) / 2, [0, 0, climb_m_s])
        return level.velocity_m_s(t_s) + climb + [5.0 * (1 - pace), 0, 0]

    return replace(level, velocity_m_s=velocity_m_s)


def simulated_cases() -> Iterator[Case]:
    for i in range(24):  # starts in mid-air, with the drag wrong and a large gyro bias or none
        vigour, biases = 0.5 + 0.5 * (i // 2 % 4), i >= 8
        flight = simulate(
            "random", rate_hz=100, duration_s=12, seed=100 + i, aggressiveness=vigour, biases=biases
        )
        config = EstimatorConfig(drag_coefficient=0.25 * 2.0 ** (-1) ** i, hover_rotor_speed=600)
        yield case(f"biases {biases}", "start", flight, config, flight.measurements.t_s > 4)

    for seed, climb_m_s in enumerate((-3.0, -1.5, 2.0, 4.0)):
        path = climbing(seed, climb_m_s)
        flight = simulate(path, rate_hz=100, duration_s=40, seed=seed, biases=False)
        scored = flight.measurements.t_s > 10
        yield case("climbs", "long climb", flight, EstimatorConfig(**TRUE_CONFIG), scored)


def all_cases(folder: Path | None = None) -> list[Case]:
    return [
        *(each for vehicle in load_vehicles(folder) for each in indoor_cases(vehicle)),
        *(each for outing in load_outings() for each in outdoor_cases(outing)),
        *simulated_cases(),
    ]


def errors(cases: Sequence[Case], noise: Noise) -> Errors:
    squares = defaultdict(list)
    first = cases[0].mean_squares(noise)  # so that one thread alone compiles
    with ThreadPoolExecutor(2) as pool:
        rest = pool.map(lambda each: each.mean_squares(noise), cases[1:])
        for each, pair in zip(cases, (first, *rest), strict=True):
            squares[each.vehicle, each.kind].append(pair)
    return {key: np.sqrt(np.mean(values, axis=0)) for key, values in squares.items()}


def summary(found: Errors) -> dict[str, Floats]:
    """For each kind, the geometric mean over vehicles."""
    logarithms = defaultdict(list)
    for (_, kind), pair in found.items():
        logarithms[kind].append(np.log(pair))
    return {kind: np.exp(np.mean(values, axis=0)) for kind, values in logarithms.items()}
