"""What a report shows of an aid: its state, the wind, and the outages."""

import math

import numpy as np

from quadobs_ros.analysis import outages, scoring
from quadobs_ros.analysis.charts import Scale, Trace, chart, section, strip
from quadobs_ros.analysis.outages import Outage
from quadobs_ros.analysis.replay import MOST_LISTED, Replay, wind_speeds_m_s
from quadobs_ros.core.estimate import UNKNOWN_WIND_M2_S2, AidState
from quadobs_ros.core.measurements import Floats

STATES = (
    ("in use", "green", AidState.IN_USE),
    ("absent", "amber", AidState.ABSENT),
    ("rejected", "red", AidState.REJECTED),
)


def tiles(run: Replay) -> list[tuple[float, str, str]]:
    """Value, layout and label."""
    speeds_m_s = wind_speeds_m_s(run)
    found = [(speeds_m_s.mean() if len(speeds_m_s) else math.nan, "{:.1f} m/s", "of mean wind")]
    for after_s in outages.LENGTHS_S:
        drift_m = scoring.rms(outages.drifts_m(run.supposed_outages, after_s)[0])
        found.append((drift_m, "{:.1f} m", f"of drift, had the aid failed for {after_s:g} s"))
    return found


def sections(run: Replay, t_s: Floats, span: Scale, time_label: str) -> str:
    """`t_s` has a time for each row of the overview."""
    rows = run.overview
    states = [(label, style, rows.ground_column("aid") == state) for label, style, state in STATES]
    known = rows.ground_column("wind_variance_m2_s2") < UNKNOWN_WIND_M2_S2
    axes, whose = scoring.own_axes(rows), "The heading is the gyro's, and zero at the start."
    if (reference := run.flight.reference) is not None:
        axes = scoring.level_axes(reference.orientation_wxyz[rows.sample])
        whose = "The heading is the reference's: from an autopilot, x is north and y is west."
    x, y = np.einsum("nij,nj->in", axes, rows.ground_column("wind_u_m_s", 3))
    wind = [
        Trace(label, style, t_s, np.where(known, values, np.nan))
        for label, style, values in (
            ("speed", "red", np.hypot(x, y)),
            ("x", "blue", x),
            ("y", "amber", y),
        )
    ]
    charts = [
        chart("Wind (m/s)", wind, span, time_label),
        strip("Aid", t_s, states, span, time_label),
    ]
    html = section("Wind and aid", f"The wind is where the air goes. {whose}", charts)
    if run.real_outages:
        longest = sorted(run.real_outages, key=lambda each: -each.length_s)[:MOST_LISTED]
        note = "Seen from above, from where the aid was lost."
        html += section("Outages", note, map(_tracks, longest))
    if run.supposed_outages:
        note = (
            "Each line is a run of its own, in which the aid ends at another time of this flight."
        )
        html += section("Had the aid failed", note, [_drifts(run.supposed_outages)])
    return html


def _tracks(outage: Outage) -> str:
    traces = [
        Trace(label, style, track_m[:, 0], track_m[:, 1], wanders=True)
        for label, style, track_m in (
            ("true", "blue", outage.true_m),
            ("ours", "red", outage.ours_m),
        )
    ]
    title = f"y (m), {outage.length_s:.0f} s from t = {outage.t_s[0]:.1f} s"
    return chart(title, traces, Scale.around(np.hstack([each.x for each in traces])), "x (m)")


def _drifts(supposed: tuple[Outage, ...]) -> str:
    traces = [
        Trace("", "red", each.t_s - each.t_s[0], np.linalg.norm(each.ours_m - each.true_m, axis=1))
        for each in supposed
    ]
    span = Scale(0.0, max(each.length_s for each in supposed))
    return chart("Drift (m)", traces, span, "time without the aid (s)")
