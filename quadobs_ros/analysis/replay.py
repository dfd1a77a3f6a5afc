"""Run the Estimator over a flight, and sum up how it went."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from quadobs_ros.analysis import outages, scoring
from quadobs_ros.analysis.outages import Outage
from quadobs_ros.analysis.scoring import Mask, Score
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import UNKNOWN_WIND_M2_S2, AidState, Estimates, Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.health import Health
from quadobs_ros.core.measurements import Floats, Measurements
from quadobs_ros.inputs.aids import withheld
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.remedies import workable

SAMPLES_AT_ONCE = 100_000
OVERVIEW_ROWS = 30_000
WINDY_M_S = 1.0  # a weaker wind that is fitted afterwards may as well be a wrong intercept
MOST_LISTED = 5  # outages


@dataclass(frozen=True)
class Replay:
    """What is kept of a run. The arrays have an entry for each IMU sample."""

    flight: Flight
    config: EstimatorConfig
    health: Health
    overview: Estimates  # every row of a short log, and evenly thinned rows of a long one
    answered: Mask
    valid: Mask
    phase: np.ndarray  # of the latest estimate
    scored: Mask
    tilt_error_rad: Floats  # NaN without a reference, and with an aid unless it is absent
    speed_error_m_s: Floats  # over the ground, once an aid has told the wind
    real_outages: tuple[Outage, ...] = ()
    supposed_outages: tuple[Outage, ...] = ()

    @property
    def is_aided(self) -> bool:
        return bool((self.overview.ground_column("aid") > AidState.NONE).any())

    def less_wind(self) -> tuple[float, float] | None:
        """Without an aid: the RMS velocity error less a steady wind, and that wind, if it shows."""
        if self.is_aided or self.flight.reference is None:
            return None
        found = scoring.velocity_less_wind(self.flight.reference, self.overview, self.scored)
        return found if found[1] > WINDY_M_S else None

    @property
    def score(self) -> Score:
        return self.score_of(self.scored)

    def score_of(self, samples: Mask) -> Score:
        return Score.of(self.tilt_error_rad[samples], self.speed_error_m_s[samples])

    @property
    def valid_share(self) -> float:
        """Of the scored samples."""
        return float(self.valid[self.scored].mean()) if self.scored.any() else math.nan


def replay(
    flight: Flight,
    config: EstimatorConfig,
    on_stretch: Callable[[Estimates], object] = lambda _: None,
    between_s: tuple[float, float] | None = None,
    outage_s: tuple[float, float] | None = None,
    suppose: bool = False,
) -> Replay:
    """The estimates of a long log outweigh the log, so they pass through `on_stretch` and go.

    The airborne samples are scored, or those with stamps in `between_s`. The flight's aid is
    withheld during `outage_s`. `suppose` tries further outages, each in a run of its own.
    """
    config = flight.mounted(config)
    m, estimator = withheld(flight.measurements, outage_s), Estimator(config)
    window = None if between_s is None else _window(m.t_s, *between_s)
    answered, valid = np.zeros((2, len(m)), bool)
    phase, aid = np.zeros((2, len(m)), np.int8)
    states: np.ndarray = np.zeros((len(m), 5), np.float32)  # η, u and v
    overview, stride, rows = [], len(m) // OVERVIEW_ROWS + 1, 0
    for part in _stretches(estimator, m):
        on_stretch(part)
        answered[part.sample], valid[part.sample] = True, part.valid
        phase[rows : rows + len(part)] = part.column("phase")
        states[rows : rows + len(part)] = np.hstack([part.eta, part.ground_column("u_m_s", 2)])
        aid[rows : rows + len(part)] = part.ground_column("aid")
        overview.append(part.part(slice(None, None, stride)))
        rows += len(part)

    sample = np.flatnonzero(answered)
    if rows:
        phase = scoring.held(sample, phase[:rows], len(m))
    scored = scoring.airborne(flight, phase > Phase.GROUND) if window is None else window
    tilt_rad = speed_m_s = np.broadcast_to(np.nan, len(m))
    if flight.reference is not None:
        track = scoring.Series(sample, states[:rows, :3], states[:rows, 3:])
        tilt_rad, speed_m_s = scoring.errors(flight.reference, track)
        if aid.any():  # the reference may be the aid itself, and a rejected one may be a lie
            aided = scoring.held(sample, aid[:rows], len(m)) != AidState.ABSENT
            tilt_rad[aided] = speed_m_s[aided] = np.nan
    health, kept = estimator.health(), joined(overview)
    found = tuple(workable(each, config, flight.settled) for each in health.findings)
    health = replace(health, findings=found)
    run = Replay(flight, config, health, kept, answered, valid, phase, scored, tilt_rad, speed_m_s)
    if not run.is_aided:
        return run
    starts = outages.supposed_starts(kept, scored) if suppose else []
    return replace(
        run,
        real_outages=tuple(outages.real_outages(flight, kept)),
        supposed_outages=tuple(outages.supposed_outages(flight, m, config, starts)),
    )


def joined(parts: list[Estimates]) -> Estimates:
    grounds = [p.ground for p in parts if p.ground is not None]
    return Estimates(
        np.vstack([p.table for p in parts]),
        np.hstack([p.sample for p in parts]),
        np.vstack(grounds) if len(grounds) == len(parts) else None,
    )


def summary(run: Replay) -> list[str]:
    """The figures, then what reading the log and running over it found."""
    lines = [f"{label}: {value}" for label, value in figures(run)]
    lines += [f"warning: {warning}" for warning in run.flight.warnings]
    return lines + [f"{each.severity.name.lower()}: {each}" for each in run.health.findings]


def figures(run: Replay) -> list[tuple[str, str]]:
    """Labels and values, for people."""
    count = len(run.answered)
    t_s = scoring.steady_time_s(run.flight.measurements.t_s)
    span_s = t_s[-1] - t_s[0] if count else 0.0
    rate = f" ({(count - 1) / span_s:.0f} Hz)" if span_s > 1e-6 else ""
    dropped = count - int(run.answered.sum())
    rows = [("IMU", f"{count} samples in {span_s:.1f} s{rate}, {dropped or 'none'} dropped")]
    if not run.scored.any():
        return [*rows, ("scored", "nothing, as the log shows no flight of more than 3 s")]
    first_s, last_s = scoring.shown_time_s(run.flight.measurements.t_s)[
        np.flatnonzero(run.scored)[[0, -1]]
    ]
    valid = math.floor(1000 * run.valid_share) / 10  # so that 100 % means all
    rows.append(("scored", f"t = {first_s:.1f} s to {last_s:.1f} s, {valid:g} % valid"))
    return rows + _errors(run) + (_of_aid(run) if run.is_aided else [])


def _errors(run: Replay) -> list[tuple[str, str]]:
    reference, score = run.flight.reference, run.score
    if reference is None or not score.samples:
        why = "the log has no truth or reference for that time"
        if reference and run.is_aided:
            why = "a sample that was aided is not scored"
        return [("errors", f"unknown, as {why}")]
    kind = "error against" if reference.is_truth else "difference from the reference,"
    label = f"RMS {kind} {reference.source}" + (", without the aid" if run.is_aided else "")
    if found := run.less_wind():
        wind = (
            f"about {found[1]:.1f} m/s, fitted afterwards. Our velocity is through the air, and so "
            f"{score.velocity_m_s:.1f} m/s from the one over the ground; --aid learns the wind"
        )
        like = str(replace(score, velocity_m_s=found[0]))
        return [(f"{label}, less a steady wind", like), ("wind", wind)]
    rows = [(label, str(score))]
    if 0 < run.valid_share < 1:
        rows.append(("the same, while valid", str(run.score_of(run.scored & run.valid))))
    return rows


def _of_aid(run: Replay) -> list[tuple[str, str]]:
    kept = run.overview
    states = kept.ground_column("aid")[run.scored[kept.sample]]
    shares = [
        f"{words} {100 * np.mean(states == state):.3g} %"
        for state, words in enumerate(("none yet", "in use", "absent", "rejected"))
        if (states == state).any()
    ]
    rows = [("aid", ", ".join(shares))]
    if len(speeds_m_s := wind_speeds_m_s(run)):
        most_m_s = np.percentile(speeds_m_s, 99)
        rows.append(("wind", f"{speeds_m_s.mean():.1f} m/s on average, up to {most_m_s:.1f} m/s"))
    for each in sorted(run.real_outages, key=lambda each: -each.length_s)[:MOST_LISTED]:
        label = f"{each.length_s:.0f} s without the aid, from t = {each.t_s[0]:.1f} s"
        ours_m, kept_m = each.drift_m(each.ours_m), each.drift_m(each.kept_m)
        rows.append((label, f"drift {ours_m:.1f} m; keeping the last velocity, {kept_m:.1f} m"))
    for after_s in outages.LENGTHS_S if run.supposed_outages else ():
        ours, last = outages.drifts_m(run.supposed_outages, after_s)
        answer = "unknown, as the aided flight is too short"
        if len(ours):
            answer = (
                f"drift {scoring.rms(ours):.1f} m RMS, at worst {ours.max():.1f} m, of {len(ours)} "
                f"tried; keeping the last velocity, {scoring.rms(last):.1f} m"
            )
        rows.append((f"had the aid failed for {after_s:g} s", answer))
    return rows


def wind_speeds_m_s(run: Replay) -> Floats:
    """In flight, while the aid was in use."""
    kept = run.overview
    rows = run.scored[kept.sample] & (kept.ground_column("aid") == AidState.IN_USE)
    rows &= kept.ground_column("wind_variance_m2_s2") < UNKNOWN_WIND_M2_S2
    return np.linalg.norm(kept.ground_column("wind_u_m_s", 3)[rows], axis=1)


def _stretches(estimator: Estimator, m: Measurements) -> Iterator[Estimates]:
    edges = np.linspace(0, len(m), len(m) // SAMPLES_AT_ONCE + 2).astype(int)
    for start, stop in pairwise(edges.tolist()):
        part = estimator.run(m.between(start, stop), ground=True)
        yield replace(part, sample=part.sample + start)


def _window(t_s: Floats, start_s: float, end_s: float) -> Mask:
    window = (t_s >= start_s) & (t_s <= end_s)
    if not window.any():
        raise InputError(
            f"no sample lies between {start_s:g} s and {end_s:g} s: give rising times on the "
            f"log's own clock, which runs from {t_s[0]:.1f} s to {t_s[-1]:.1f} s"
        )
    return window
