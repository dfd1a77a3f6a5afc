"""False alarms and the honesty of σ, on random vehicles that have nothing wrong.

No vehicle is calibrated, but for the hover speed of its rotors. Velocity is scored through the air.
The command fails if any estimate goes back to converging in the air, or draws an error.
"""

import argparse
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bench import random_vehicles
from bench.random_vehicles import HOVER_RAD_S, TAKE_OFF_S, TOUCHDOWN_S
from bench.vehicles import geometric_mean, markdown_table
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import AidState, Phase, roll_pitch_rad
from quadobs_ros.core.estimator import Estimator, can_compile
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.health import Severity
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.inputs.flight import Flight

SCORED_S = TAKE_OFF_S + scoring.SETTLE_S, TOUCHDOWN_S - 1.0
STANDING_S = 3.0, TAKE_OFF_S - 2.0


class Outcome(NamedTuple):
    """Of one vehicle. The shares are of its time in the air."""

    tilt_deg: float
    velocity_m_s: float
    resets: int  # times that the estimate went back to converging in the air
    has_error: bool
    not_valid: float
    outside: float  # of the valid estimates, past 3σ in tilt or in velocity, whichever is worse
    aid_rejected: float
    ground_tilt_deg: float  # the worst while it stands
    lands: bool


@cache
def flight_of(seed: int) -> tuple[Flight, Floats, EstimatorConfig]:
    airframe = random_vehicles.draw(seed)
    config = EstimatorConfig(hover_rotor_speed=HOVER_RAD_S if airframe.has_rotor_speeds else 0.0)
    return *random_vehicles.flight_of(airframe), config


def outcome(
    seed: int, noise: Noise | None = None, limits: Limits | None = None, compiled: bool = False
) -> Outcome:
    flight, air_m_s, config = flight_of(seed)
    estimator = Estimator(config, noise, limits=limits)
    e = estimator.run(flight.measurements, compiled, ground=True)
    aloft, standing = (
        (e.t_s > start_s) & (e.t_s < end_s) for start_s, end_s in (SCORED_S, STANDING_S)
    )
    true_eta = scoring.true_eta(flight.reference)[e.sample]
    tilt_rad = np.subtract(roll_pitch_rad(e.eta), roll_pitch_rad(true_eta)).T
    miss_m_s = e.uv_m_s - air_m_s[e.sample, :2]
    outside = [
        np.mean((errors**2 > 9 * e.column(variance)[:, None])[aloft & e.valid].tolist() or 0.0)
        for errors, variance in (
            (tilt_rad, "tilt_variance_rad2"),
            (miss_m_s, "velocity_variance_m2_s2"),
        )
    ]
    tilt_deg, phase = np.degrees(scoring.angle_rad(e.eta, true_eta)), e.column("phase")
    begins = np.diff(phase == Phase.CONVERGING, prepend=False) & (phase == Phase.CONVERGING)
    health = estimator.health()
    return Outcome(
        scoring.rms(tilt_deg[aloft]),
        scoring.rms(np.linalg.norm(miss_m_s[aloft], axis=1)),
        int(np.sum(begins & aloft)) or sum(f.code == "lost_track" for f in health.findings),
        any(finding.severity == Severity.ERROR for finding in health.findings),
        float(np.mean(~e.valid[aloft])),
        float(max(outside)),
        float(np.mean(e.ground_column("aid")[aloft] == AidState.REJECTED)),
        float(tilt_deg[standing].max()),
        bool(phase[-1] == Phase.GROUND),
    )


def summary(outcomes: Sequence[Outcome]) -> dict[str, str]:
    o = Outcome(*map(np.array, zip(*outcomes, strict=True)))
    return {
        "Vehicles": str(len(outcomes)),
        "Tilt (°)": f"{geometric_mean(o.tilt_deg):.2f}",
        "Velocity (m/s)": f"{geometric_mean(o.velocity_m_s):.2f}",
        "Back to converging": str(np.sum(o.resets)),
        "With an error": str(np.sum(o.has_error)),
        "Not valid (%)": f"{100 * np.mean(o.not_valid):.2f}",
        "Outside 3σ, mean (%)": f"{100 * np.mean(o.outside):.1f}",
        "Outside 3σ, worst (%)": f"{100 * np.max(o.outside):.0f}",
        "Aid rejected, worst (%)": f"{100 * np.max(o.aid_rejected):.1f}",
        "Tilt on the ground, worst (°)": f"{np.max(o.ground_tilt_deg):.1f}",
        "Landings missed": str(np.sum(np.logical_not(o.lands))),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--first-seed", type=int, default=100, help="the limits were set on 0 to 99"
    )
    parser.add_argument("--count", type=int, default=100)
    args = parser.parse_args()
    outcomes = []
    for seed in range(args.first_seed, args.first_seed + args.count):
        outcomes.append(outcome(seed, compiled=can_compile()))
        flight_of.cache_clear()
    figures = summary(outcomes)
    print(markdown_table(list(figures), [list(figures.values())]))
    raise SystemExit(any(each.resets or each.has_error for each in outcomes))


if __name__ == "__main__":
    main()
