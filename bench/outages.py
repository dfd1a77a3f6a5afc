"""30 s without the outside velocity, on outdoor flights with no calibration, and the wind.

The autopilot's velocity is the aid, at 10 Hz, and the reference once it is withheld. The first
outage starts 20 s into a flight's scored stretch and the others 20 s apart, each in its own run.
"""

import argparse
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.cases import Errors
from bench.disturbances import with_drifting_gyro, with_slow_imu
from bench.outdoor import FOLDER, PLAIN, Outing, load_outings
from bench.vehicles import geometric_mean, markdown_table
from quadobs_ros import quaternions
from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.outages import Outage, outage_of, unaided_runs
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import AidState, Ground
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.measurements import Floats, Readings
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.inputs.aids import aid_from
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import PAPER_VEHICLE, TRUE_CONFIG, simulate

OUTAGE_S, SPACING_S = 30.0, 20.0
SLOW_IMU_HZ = 7.0
DRIFTS_M_S2 = (0.05, 0.1, 0.2, 0.5, 1.0)
AVERAGE_S = 20.0  # of the peer's wind
CALIBRATED = EstimatorConfig(**TRUE_CONFIG, drag_uncertainty=0.1, intercept_uncertainty=0.02)
VEHICLE = replace(
    PAPER_VEHICLE,
    accel_bias_m_s2=(0.0, 0.0, 0.0),
    gyro_bias_rad_s=(0.003, -0.002, 0.002),
    gyro_noise_rad_s_rthz=5e-4,
    accel_vibration_m_s2=0.3,
)


@dataclass(frozen=True)
class Trial:
    vehicle: str
    kind: str
    flight: Flight  # with its aid throughout
    config: EstimatorConfig
    starts: list[tuple[int, int]]

    def ours(self, noise: Noise | None = None) -> list[Outage]:
        m, estimator = self.flight.measurements, Estimator(self.config, noise)
        runs = unaided_runs(estimator, [m], self.starts, OUTAGE_S, compiled=True)
        return [outage_of(self.flight, estimates) for estimates in runs]

    def averaged_wind(self) -> list[Outage]:
        """The peer: the unaided airspeed, and a mean wind turned by the autopilot's attitude."""
        m, reference = self.flight.measurements, self.flight.reference
        run = Estimator(self.config).run(replace(m, aid=Readings()), compiled=True)
        q, air_m_s = reference.orientation_wxyz[run.sample], run.column("u_m_s", 3)
        wind_m_s = reference.velocity_world_m_s[run.sample] - quaternions.to_world(q, air_m_s)
        found = []
        for start_s in (m.t_s[start] for start, _ in self.starts):
            earlier, first, last = np.searchsorted(
                run.t_s, np.add(start_s, [-AVERAGE_S, 0, OUTAGE_S])
            )
            mean_m_s = np.nanmean(wind_m_s[earlier:first], axis=0) * [1, 1, 0]
            ground = np.zeros((len(run), len(Ground._fields)))
            ground[:, :3] = air_m_s + quaternions.to_body(q, mean_m_s)
            found.append(
                outage_of(self.flight, replace(run, ground=ground).part(slice(first, last)))
            )
        return found

    def rejected_share(self, noise: Noise | None = None, limits: Limits | None = None) -> float:
        """Of the aid's samples, when it is never withheld."""
        m = self.flight.measurements
        run = Estimator(self.config, noise, limits=limits).run(m, compiled=True)
        rows = np.minimum(np.searchsorted(run.sample, m.aid.before_sample), len(run) - 1)
        return float(np.mean(run.ground_column("aid")[rows] == AidState.REJECTED))


def real_trial(outing: Outing, kind: str = "outage", spacing_s: float = SPACING_S) -> Trial:
    flight, scored = outing.flight, np.flatnonzero(outing.scored)
    if kind.endswith("drifting gyro"):
        flight = with_drifting_gyro(flight, seed=len(outing.scored))
    t_s = flight.measurements.t_s
    aid = aid_from(flight.reference, t_s).between(scored[0], scored[-1] + 1)
    aid = replace(aid, before_sample=aid.before_sample + scored[0])
    starts_s = np.arange(t_s[scored[0]] + SPACING_S, t_s[scored[-1]] - OUTAGE_S + 1, spacing_s)
    starts = [(int(start), len(t_s)) for start in np.searchsorted(t_s, starts_s)]
    flight = replace(flight, measurements=replace(flight.measurements, aid=aid))
    return Trial(outing.name, kind, flight, PLAIN, starts)


def poor_imu_trials(outing: Outing) -> dict[str, Trial]:
    """The same sound aid, beside an IMU that has been made poor."""
    slow = replace(outing, flight=with_slow_imu(outing.flight, SLOW_IMU_HZ))
    return {
        "As logged": real_trial(outing),
        "Every second sample": real_trial(outing.thinned(0)),
        f"Cut to {SLOW_IMU_HZ:g} Hz and interpolated": real_trial(slow),
    }


def simulated_trials() -> Iterator[Trial]:
    """What the real flights have little of: a calibrated vehicle that hovers, or nearly."""
    for seed in range(8):
        gust_m_s = 0.8 * (seed % 2)
        plan = trajectories.random(seed, 0.2 * (seed // 2))
        flight = simulate(
            plan, VEHICLE, rate_hz=50, duration_s=100, seed=seed, wind_m_s=(3, 1), gust_m_s=gust_m_s
        )
        kind = "outage, simulated " + ("gusts" if gust_m_s else "steady wind")
        starts = [(50 * start_s, 5000) for start_s in (40, 69)]
        yield Trial(f"{kind} {seed}", kind, aided(flight, seed=seed), CALIBRATED, starts)


def errors(outages: Sequence[Outage], kept: bool = False) -> Floats:
    """RMS over the outages, of the velocity's error (m/s) and of the drift (m)."""
    pairs = [
        (scoring.rms(each.error_m_s), each.drift_m(each.kept_m if kept else each.ours_m))
        for each in outages
    ]
    return np.sqrt(np.mean(np.square(pairs), axis=0))


def all_trials() -> list[Trial]:
    """For the search, with twice as many outages."""
    kinds = ("outage", "outage, drifting gyro")
    real = [real_trial(each, kind, SPACING_S / 2) for each in load_outings() for kind in kinds]
    return [*(trial for trial in real if trial.starts), *simulated_trials()]


def errors_by_trial(trials: Sequence[Trial], noise: Noise) -> Errors:
    first = trials[0].ours(noise)  # so that one thread alone compiles
    with ThreadPoolExecutor(2) as pool:
        found = [first, *pool.map(lambda trial: trial.ours(noise), trials[1:])]
    return {(t.vehicle, t.kind): errors(each) for t, each in zip(trials, found, strict=True)}


def inside_share(outages: Sequence[Outage]) -> float:
    """Of errors within twice the published RMS, which is √2 times the σ of a component."""
    return float(np.mean(np.hstack([o.error_m_s < 2**1.5 * o.sigma_m_s for o in outages])))


def outage_table(trials: Sequence[Trial]) -> str:
    rows = {}
    for trial in trials:
        ours = trial.ours()
        rows[trial.vehicle] = [
            *errors(ours),
            *errors(trial.averaged_wind()),
            errors(ours, kept=True)[1],
            100 * inside_share(ours),
        ]
    columns = np.array(list(rows.values())).T
    rows["all"] = [*map(geometric_mean, columns[:5]), *columns[5:].mean(axis=1)]
    layouts = ("{0:.2f} / {1:.1f}", "{2:.2f} / {3:.1f}", "{4:.0f}", "{5:.1f}")
    header = ["m/s / m", "**quadobs**", "Averaged wind", "Last velocity (m)"]
    return markdown_table(
        [*header, "Inside 2σ (%)"],
        [[name, *(layout.format(*x) for layout in layouts)] for name, x in rows.items()],
    )


def rejection_table(outings: Sequence[Outing]) -> str:
    trials = [poor_imu_trials(outing) for outing in outings]
    rows = []
    for kind in trials[0]:
        shares = np.array([100 * each[kind].rejected_share() for each in trials])
        rows.append([kind, f"{shares.mean():.1f}", f"{shares.max():.1f}", str(np.sum(shares > 5))])
    return markdown_table(
        ["A sound aid is rejected", "Mean (%)", "Worst (%)", "Flights over 5 %"], rows
    )


def wind_table() -> str:
    """A steady wind, from 20 s to 40 s after a start in mid-air, over five seeds."""
    rows = []
    for name, vigour in (("Hovering", 0.0), ("Wandering", 1.0)):
        cells = []
        for speed_m_s in (3.0, 5.0, 8.0):
            misses = []
            for seed in range(5):
                wind_m_s = speed_m_s * np.array([np.cos(seed), np.sin(seed), 0.0])
                plan = trajectories.random(seed, vigour)
                flight = simulate(plan, VEHICLE, duration_s=40, seed=seed, wind_m_s=wind_m_s[:2])
                run = Estimator(CALIBRATED).run(aided(flight, seed=seed).measurements, True)
                true_m_s = quaternions.to_body(flight.reference.orientation_wxyz, wind_m_s)
                miss_m_s = run.ground_column("wind_u_m_s", 3) - true_m_s[run.sample]
                misses.append(scoring.rms(np.linalg.norm(miss_m_s[run.t_s > 20], axis=1)))
            cells.append(f"{max(misses):.2f}")
        rows.append([name, *cells])
    return markdown_table(["Wind's error, worst RMS (m/s)", "3 m/s", "5 m/s", "8 m/s"], rows)


def drift_table() -> str:
    """An aid that drifts off from 40 s on, for 40 s, in a wind of 3 m/s. Medians of five seeds."""
    rows = []
    for name, gust_m_s in (("Steady wind", 0.0), ("Gusts of 0.8 m/s", 0.8)):
        cells = []
        for rate_m_s2 in DRIFTS_M_S2:

            def drifting(t_s: Floats, q: Floats, v: Floats, rate: float = rate_m_s2) -> Floats:
                return quaternions.to_body(q, v + np.outer(t_s, [rate, 0, 0]))

            caught_s = []
            for seed in range(5):
                flight = simulate(
                    "random", VEHICLE, duration_s=80, seed=seed, wind_m_s=(3, 0), gust_m_s=gust_m_s
                )
                m = aided(flight, (40, 80), drifting, seed=seed).measurements
                run = Estimator(CALIBRATED).run(m, compiled=True)
                rejected_s = run.t_s[run.ground_column("aid") == AidState.REJECTED]
                caught_s.append(rejected_s.min(initial=np.inf) - 40)
            cells.append(f"{np.median(caught_s):.1f}".replace("inf", "never"))
        rows.append([name, *cells])
    return markdown_table(["Rejected after (s)", *(f"{x:g} m/s²" for x in DRIFTS_M_S2)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="?", type=Path, default=FOLDER, help="their folder")
    folder = parser.parse_args().flights
    outings = load_outings(folder)
    if trials := [each for each in map(real_trial, outings) if each.starts]:
        print(outage_table(trials), rejection_table(outings), sep="\n\n", end="\n\n")
    else:
        print(f"the outages are skipped, as there are no flights in {folder}\n")
    print(wind_table(), drift_table(), sep="\n\n")


if __name__ == "__main__":
    main()
