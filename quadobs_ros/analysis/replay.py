"""Run the Estimator over a flight, and sum up how it went."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from quadobs_ros.analysis import outages, scoring
from quadobs_ros.analysis.diagnosis import LiveliestStretch
from quadobs_ros.analysis.outages import Outage
from quadobs_ros.analysis.overview import Overview
from quadobs_ros.analysis.overview import joined as joined
from quadobs_ros.analysis.scoring import Mask, Score
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import UNKNOWN_WIND_M2_S2, AidState, Estimates, Phase
from quadobs_ros.core.estimator import WORTH_COMPILING, Estimator, can_compile
from quadobs_ros.core.health import Finding, Health
from quadobs_ros.core.measurements import Floats
from quadobs_ros.inputs.aids import samples_between, without_aid
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.remedies import workable

SAMPLES_AT_ONCE = 30_000
MOST_ROWS = 100_000
OVERVIEW_ROWS = 30_000
WINDY_M_S = 1.0  # a weaker wind that is fitted afterwards may as well be a wrong intercept
MOST_LISTED = 5  # outages


@dataclass(frozen=True)
class Replay:
    """What is kept of a run. The arrays have an entry for each sample of `flight`.

    Of a long log, that flight has one sample for each `stride` of the log's.
    """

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
    stride: int = 1
    valid_shares: Floats | None = None  # of each one's samples
    counts: tuple[int, int] | None = None  # of the log's samples, and of those answered

    @property
    def is_aided(self) -> bool:
        return bool((self.overview.ground_column("aid") > AidState.NONE).any())

    def less_wind(self) -> tuple[float, float] | None:
        """Without an aid: the RMS velocity error less a steady wind, and that wind, if it shows."""
        if self.is_aided or self.flight.reference is None:
            return None
        fit = partial(scoring.velocity_less_wind, self.flight.reference, self.overview)
        # The errors of a crash must not pass for a wind.
        return fit(self.scored) if fit(self.scored & self.valid)[1] > WINDY_M_S else None

    @property
    def score(self) -> Score:
        return self.score_of(self.scored)

    def score_of(self, samples: Mask) -> Score:
        return Score.of(self.tilt_error_rad[samples], self.speed_error_m_s[samples])

    @property
    def valid_share(self) -> float:
        return self.valid_share_of(self.scored)

    def valid_share_of(self, samples: Mask) -> float:
        shares = self.valid if self.valid_shares is None else self.valid_shares
        return float(shares[samples].mean()) if samples.any() else math.nan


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
    done = 0

    def on_part(part: Flight, estimates: Estimates) -> None:
        nonlocal done
        on_stretch(replace(estimates, sample=estimates.sample + done))
        done += len(part.measurements)

    run = replay_parts(lambda: [flight], config, on_part, between_s, outage_s, suppose, math.inf)
    return replace(run, flight=flight)


def replay_parts(
    read: Callable[[], Iterable[Flight]],
    config: EstimatorConfig,
    on_part: Callable[[Flight, Estimates], object],
    between_s: tuple[float, float] | None = None,
    outage_s: tuple[float, float] | None = None,
    suppose: bool = False,
    most_rows: float = MOST_ROWS,
) -> Replay:
    """The same for a log that `read` gives in parts, in a memory that does not grow with it.

    `on_part` gets each stretch as it was fed, and its estimates. `suppose` reads a second time.
    """
    overview, estimator, liveliest = Overview(most_rows, OVERVIEW_ROWS), None, None
    for part, compiled in _stretches(read()):
        estimator = estimator or Estimator(part.mounted(config))
        liveliest = liveliest or LiveliestStretch(estimator.config)
        liveliest.add(part)
        fed = replace(part, measurements=without_aid(part.measurements, outage_s))
        estimates = estimator.run(fed.measurements, compiled, ground=True)
        on_part(fed, estimates)
        with np.errstate(all="ignore"):  # a faulty log has infinities
            overview.add(part, estimates)
    assert estimator and liveliest
    run = _summed_up(overview, estimator, between_s, liveliest.diagnosis().finding)
    if outage_s:
        samples_between(run.flight.measurements.t_s, *outage_s)
    if not run.is_aided:
        return run
    starts = outages.supposed_starts(run.overview, run.scored) if suppose else []
    again = (without_aid(part.measurements, outage_s) for part, _ in _stretches(read()))
    runs = outages.unaided_runs(
        Estimator(run.config),
        again if starts else [],
        [(run.stride * first, run.stride * last) for first, last in starts],
        outages.LENGTHS_S[-1],
        thinned=overview.in_rows,
    )
    return replace(
        run,
        real_outages=tuple(outages.real_outages(run.flight, run.overview)),
        supposed_outages=tuple(outages.supposed_outages(run.flight, runs)),
    )


def _stretches(parts: Iterable[Flight]) -> Iterator[tuple[Flight, bool | None]]:
    """Short ones, each with whether to compile. It reads ahead until that shows."""
    parts, ahead, seen = iter(parts), deque[Flight](), 0
    while seen < WORTH_COMPILING and (part := next(parts, None)):
        ahead.append(part)
        seen += len(part.measurements)
    compiled = (seen >= WORTH_COMPILING and can_compile()) or None
    while part := ahead.popleft() if ahead else next(parts, None):
        count = len(part.measurements)
        edges = np.linspace(0, count, count // SAMPLES_AT_ONCE + 2).astype(int)
        with progress(f"replaying {part.name}", count) as advance:
            for start, stop in pairwise(edges.tolist()):
                yield part.between(start, stop), compiled
                advance(stop - start)


def _summed_up(
    overview: Overview,
    estimator: Estimator,
    between_s: tuple[float, float] | None,
    gyro_fault: Finding | None,
) -> Replay:
    with np.errstate(all="ignore"):
        rows = overview.rows()
    flight, config, health = rows.flight, estimator.config, estimator.health()
    if gyro_fault:  # it comes first, because it is the cause of much else
        others = (each for each in health.findings if each.code != gyro_fault.code)
        health = replace(health, findings=(gyro_fault, *others), drag_model_fits=False)
    if between_s is None:
        scored = scoring.airborne(flight, rows.phase > Phase.GROUND)
    else:
        scored = samples_between(flight.measurements.t_s, *between_s)
    found = tuple(workable(each, config, flight.settled) for each in health.findings)
    return Replay(
        flight,
        config,
        replace(health, findings=found),
        rows.estimates,
        rows.answered,
        rows.valid_shares == 1,
        rows.phase,
        scored,
        rows.tilt_error_rad,
        rows.speed_error_m_s,
        stride=overview.stride,
        valid_shares=rows.valid_shares,
        counts=(overview.samples, overview.answered),
    )


def summary(run: Replay) -> list[str]:
    """The figures, then what reading the log and running over it found."""
    lines = [f"{label}: {value}" for label, value in figures(run)]
    lines += [f"warning: {warning}" for warning in run.flight.warnings]
    for each in run.health.findings:
        lines.append(
            f"{each.severity.name.lower()}: {each}" + f" ({when(each)})" * bool(when(each))
        )
    return lines


def when(finding: Finding) -> str:
    if not finding.times_s:
        return ""
    first, last = (f"{t_s:.1f} s" for t_s in finding.times_s)
    return f"t = {first}" if first == last else f"t = {first} to {last}"


def figures(run: Replay) -> list[tuple[str, str]]:
    """Labels and values, for people."""
    count, answered = run.counts or (len(run.answered), int(run.answered.sum()))
    t_s = scoring.steady_time_s(run.flight.measurements.t_s)
    span_s = (t_s[-1] - t_s[0]) * (count - 1) / max(run.stride * (len(t_s) - 1), 1) if count else 0
    rate = f" ({(count - 1) / span_s:.0f} Hz)" if span_s > 1e-6 else ""
    dropped = count - answered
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
