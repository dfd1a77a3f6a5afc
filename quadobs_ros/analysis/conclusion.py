"""A replay's verdict: whether this vehicle can rely on the estimate, and what to do next."""

import math
from typing import NamedTuple

import numpy as np

from quadobs_ros.analysis import diagnosis, outages, scoring
from quadobs_ros.analysis.replay import Replay
from quadobs_ros.core.estimate import Phase
from quadobs_ros.core.health import Finding, Severity

ENDINGS = ("unlifted", "down", "no_thrust")  # the findings with which a flight may end
FALL_S = 3.0  # what begins this soon before one belongs to it
FLOWN_S = 3.0  # of valid flight, before such an end and not after it
RELIABLE_SHARE = 0.9
NOTABLE_DEG = 3.0
DRIFT_AFTER_S = (30.0, 10.0)  # the first that was tried is named


class Conclusion(NamedTuple):
    severity: Severity
    verdict: str
    next_step: str
    crash_s: float  # on the log's clock; infinite if there is none

    def is_of_crash(self, finding: Finding) -> bool:
        return bool(finding.times_s and finding.times_s[0] >= self.crash_s)


def conclusion(run: Replay) -> Conclusion:
    t_s = scoring.shown_time_s(run.flight.measurements.t_s)
    crash_s = _crash_s(run, t_s)
    severity, verdict, next_step = _judged(run, run.scored & (t_s < crash_s))
    if math.isfinite(crash_s):
        verdict += f" At {crash_s:.0f} s the flight ends abruptly, as in a crash."
    return Conclusion(severity, verdict, next_step[0].upper() + next_step[1:] + ".", crash_s)


def _crash_s(run: Replay, t_s: np.ndarray) -> float:
    starts_s = {each.code: each.times_s[0] for each in run.health.findings if each.times_s}
    flown_s = t_s[run.valid & (run.phase > Phase.GROUND)]
    row_s = float(np.median(np.diff(t_s))) if len(t_s) > 1 else 0.0
    for end_s in sorted(starts_s[code] for code in ENDINGS if code in starts_s):
        before_s, after_s = (row_s * np.sum(side) for side in (flown_s < end_s, flown_s > end_s))
        if after_s < FLOWN_S < before_s:
            return min(each for each in starts_s.values() if each > end_s - FALL_S)
    return math.inf


def _judged(run: Replay, flown: scoring.Mask) -> tuple[Severity, str, str]:
    found = [each for each in run.health.findings if each.severity > Severity.NOTE]
    if not flown.any():
        remedy = found[0].remedy if found else "replay a log in which the vehicle flies"
        return Severity.WARNING, "This log shows no flight to judge the estimate by.", remedy
    first_s, last_s = run.flight.measurements.t_s[flown][[0, -1]]
    found = [
        x for x in found if not x.times_s or (x.times_s[0] <= last_s and x.times_s[1] >= first_s)
    ]
    share, score = run.valid_share_of(flown), run.score_of(flown & run.valid)
    facts = f"it was valid for {math.floor(100 * share)} % of the flight"
    if score.samples and run.flight.reference:
        facts += f", and its tilt was {score.tilt_deg:.1f}° RMS from {run.flight.reference.source}"
    if found and found[0].code in diagnosis.CODES and not found[0].times_s:  # it never passes
        verdict = f"Do not rely on the estimate yet: {facts}, but {found[0].cause}."
        return Severity.ERROR, verdict, found[0].remedy
    if share < RELIABLE_SHARE:
        because = f", as {found[0].cause}" if found else ""
        remedy = found[0].remedy if found else "damp the vibration, and log the IMU at 100 Hz"
        return Severity.ERROR, f"Do not rely on the estimate yet: {facts}{because}.", remedy
    if found:
        verdict = f"Rely on the estimate only with care: {facts}, but {found[0].cause}."
        return Severity.WARNING, verdict, found[0].remedy
    if score.tilt_deg > NOTABLE_DEG:
        remedy = "find out which of the two is off" if run.config.is_calibrated else _next_step(run)
        return Severity.WARNING, f"Rely on the estimate only with care: {facts}.", remedy
    on = "the estimate" if run.config.is_calibrated else "the tilt"
    return (
        Severity.NOTE,
        f"By this log the vehicle can rely on {on}: {facts}{_drift(run)}.",
        _next_step(run),
    )


def _drift(run: Replay) -> str:
    for after_s in DRIFT_AFTER_S:
        if len(ours_m := outages.drifts_m(run.supposed_outages, after_s)[0]):
            return f"; {after_s:g} s without the aid would have cost {scoring.rms(ours_m):.1f} m"
    return ""


def _next_step(run: Replay) -> str:
    reference = run.flight.reference
    if not run.config.is_calibrated:
        return "run `quadobs calibrate` on a flight of dashes, which the velocity needs"
    if not run.is_aided and reference and np.isfinite(reference.velocity_world_m_s).any():
        return "replay with --aid, to see the wind and what a loss of GNSS would cost"
    return "run observer_node on the vehicle with this config"
