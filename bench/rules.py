"""What a set of the monitors' limits is worth: on sound flights, and where something goes wrong.

The sound flights are the fleet's and the real ones. The others are those of bench/hardships.py.
`ablation` and `tuning` both use this score.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from bench import cases, fleet, outages
from bench.hardships import Hardship, all_hardships
from bench.outdoor import load_outings
from bench.vehicles import geometric_mean, markdown_table
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.monitor.limits import Limits

NEVER = 1e6
# The limits that turn each rule off.
RULES: dict[str, dict[str, float]] = {
    "nothing": {},
    "validity by the tilt's σ": {"valid_tilt_rad": NEVER},
    "the drag's alarm and outliers": {"drag_margin_m_s2": NEVER},
    "holding the tilt after an outlier": {"outlier_s": 1e-3},
    "the reset": {"reset_after_s": NEVER},
    "inflating the bias at a second reset": {"repeated_reset_s": 0.0},
    "the wait after trouble": {"recovery_s": 0.0},
    "rolling back": {"checkpoint_s": 0.0},
    "levelling at a reset": {"relevel_rad": math.pi},
    "unusual innovations": {"doubt_margin_m_s2": NEVER},
    "σ for a trailing filter": {"trailing_sigmas": NEVER},
    "a gyro bias that may step": {"bias_step_rts_m": 0.0},
    "σ for an external force": {"external_force_share": 0.0},
    "learning the drag only from motion": {"brisk_m_s3": 0.0, "other_axes_correlation": NEVER},
    "the test of the gyro's axes": {"other_axes_correlation": NEVER},
    "the thrust's monitor": {"thrust_margin_m_s2": NEVER},
    "the ground's monitor": {"ground_margin_m_s2": NEVER},
    "the heading's gate": {"heading_sigmas": NEVER},
    "the aid's gate": {"aid_sigmas": NEVER},
    "solution separation": {"shared_separation": NEVER},
    "excusing an aid beside a poor IMU": {"disagreement_sigmas": 0.0},
    "qualifying an aid": {"qualify_s": 0.0, "requalify_s": 0.0},
    "keeping a rejected aid out": {"rejected_change_m_s_rts": NEVER},
    "an aid's lasting errors": {"lasting_error_m_s": NEVER},
    "stationarity": {"stationary_share": 1e-9},
    "motion that proves flight": {"flight_tilting_m_s2": NEVER},
    "motion of a hand": {"handled_share": NEVER},
    "ignoring a brief landing": {"landed_s": 0.0},
    "the take-off": {"take_off_s": 0.0, "clear_s": 0.0},
    "rotors that lift": {"lifting_ratio": NEVER},
    "vibration that stops": {"quieter": 0.0},
    "rotors too slow to carry": {"unlifted_s": NEVER},
    "ballistic flight": {"min_thrust_g": -NEVER},
    "implausible readings": {"implausible_s": NEVER},
    "a frozen axis": {"frozen_share": 2.0},
}
HEADER = (
    "Sound: tilt (°) / velocity (m/s)",
    "Resets and errors",
    "Not valid (%)",
    "Outside 3σ (%)",
    "Aid rejected (%)",
    "Faults: wrong (s)",
    "Not valid (s)",
    "At the end (m/s)",
)


@dataclass(frozen=True)
class Trials:
    fleet_seeds: list[int]
    real: list[cases.Case]
    poor_imus: list[outages.Trial]
    hardships: list[Hardship]

    def __add__(self, other: "Trials") -> "Trials":
        return Trials(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


class Score(NamedTuple):
    tilt_deg: float  # a geometric mean over the fleet and the real flights
    velocity_m_s: float
    false_alarms: int  # this and the next two are the fleet's
    not_valid: float
    outside: float
    aid_rejected: float  # on the real flights with a poor IMU
    wrong_s: float  # this and the rest are means over the hardships
    not_valid_s: float
    last_m_s: float

    @property
    def cost(self) -> float:
        errors = math.log(self.tilt_deg * self.velocity_m_s) + 0.3 * math.log(self.last_m_s)
        shares = 10 * (self.not_valid + self.outside) + 2 * self.aid_rejected
        return (
            errors
            + shares
            + 0.05 * self.false_alarms
            + 0.3 * self.wrong_s
            + 0.03 * self.not_valid_s
        )

    def cells(self) -> list[str]:
        return [
            f"{self.tilt_deg:.3f} / {self.velocity_m_s:.3f}",
            str(self.false_alarms),
            *(f"{100 * share:.2f}" for share in (self.not_valid, self.outside, self.aid_rejected)),
            *(f"{x:.2f}" for x in (self.wrong_s, self.not_valid_s, self.last_m_s)),
        ]


def halves() -> tuple[Trials, Trials]:
    """Two sets of flights that share no simulated vehicle and no real flight."""
    real = [
        c for c in cases.all_cases() if c.kind in ("calibrated", "outdoors") and not c.calibrates
    ]
    vehicles, outings = sorted({each.vehicle for each in real}), load_outings()

    def half(i: int) -> Trials:
        own = vehicles[i::2]
        poor = [outages.poor_imu_trials(each) for each in outings if each.name in own]
        return Trials(
            list(range(i, 32, 2)),
            [each for each in real if each.vehicle in own],
            [trial for kinds in poor for trial in list(kinds.values())[1:]],
            all_hardships(range(i, i + 1)),
        )

    return half(0), half(1)


def score(trials: Trials, limits: Limits) -> Score:
    noise = Noise()
    fleet.outcome(trials.fleet_seeds[0], compiled=True)  # so that one thread alone compiles
    with ThreadPoolExecutor(2) as pool:
        flown = list(
            pool.map(lambda seed: fleet.outcome(seed, noise, limits, True), trials.fleet_seeds)
        )
        real = np.sqrt(list(pool.map(lambda each: each.mean_squares(noise, limits), trials.real)))
        rejected = list(pool.map(lambda each: each.rejected_share(noise, limits), trials.poor_imus))
        faults = list(pool.map(lambda each: each.outcome(noise, limits), trials.hardships))
    errors: Sequence[Sequence[float]] = [*(each[:2] for each in flown), *real]
    return Score(
        *(geometric_mean(column) for column in zip(*errors, strict=True)),
        sum(each.resets + each.has_error for each in flown),
        np.mean([each.not_valid for each in flown]),
        np.mean([each.outside for each in flown]),
        np.mean(rejected or 0.0),
        *np.mean(faults, axis=0),
    )


def ablation_table() -> str:
    first, second = halves()
    rows = [[name, *score(first + second, Limits(**off)).cells()] for name, off in RULES.items()]
    return markdown_table(["Without the rule for", *HEADER], rows)
