"""What a report shows of an aid: its state, the wind, and the outages."""

import math
from collections.abc import Sequence

import numpy as np

from quadobs_ros.analysis import outages, scoring
from quadobs_ros.analysis.charts import Mark, Scale, Trace, chart, strip
from quadobs_ros.analysis.outages import Outage
from quadobs_ros.analysis.page import OBSERVERS, reference_name, section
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


def sections(
    run: Replay, t_s: Floats, span: Scale, time_label: str, marks: Sequence[Mark] = ()
) -> str:
    """`t_s` has a time for each row of the overview."""
    rows, observer = run.overview, OBSERVERS[run.config.observer]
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
        chart(f"Wind (m/s): {observer}", wind, span, time_label, marks=marks),
        strip("Aid", t_s, states, span, time_label),
    ]
    html = section("Wind and aid", f"The wind is where the air goes. {whose}", charts)
    if run.real_outages:
        longest = sorted(run.real_outages, key=lambda each: -each.length_s)[:MOST_LISTED]
        note = "The tracks are seen from above, and begin where the aid was lost."
        against = reference_name(reference)
        drawn = [figure for each in longest for figure in _outage(each, observer, against)]
        html += section("Outages", note, drawn)
    if run.supposed_outages:
        note = (
            "Each line is a run of its own, in which the aid ends at another time of this flight."
        )
        html += section("Had the aid failed", note, [_drifts(run.supposed_outages, observer)])
    return html


def _outage(outage: Outage, observer: str, against: str) -> tuple[str, str]:
    tracks = (
        (against, "blue wide", outage.true_m),
        (observer, "red", outage.ours_m),
        ("last velocity kept", "grey", outage.kept_m),
    )
    paths = [Trace(label, style, xy[:, 0], xy[:, 1], wanders=True) for label, style, xy in tracks]
    # Both axes have one scale. A track that runs off must not shrink the two that matter.
    near_m = np.vstack([outage.true_m, outage.ours_m])
    middle_m, reach_m = (near_m.min(0) + near_m.max(0)) / 2, 0.8 * np.ptp(near_m, axis=0).max() + 1
    x, y = (Scale(at - reach_m, at + reach_m) for at in middle_m)
    title = f"y (m), {outage.length_s:.0f} s from t = {outage.t_s[0]:.1f} s"
    after_s = outage.t_s - outage.t_s[0]
    drifts = [
        Trace(label, style, after_s, np.linalg.norm(xy - outage.true_m, axis=1))
        for label, style, xy in tracks[1:]
    ]
    return (
        chart(title, paths, x, "x (m)", y),
        chart("Drift (m)", drifts, Scale(0.0, outage.length_s), "time without the aid (s)"),
    )


def _drifts(supposed: tuple[Outage, ...], observer: str) -> str:
    traces = [
        Trace("", "red", each.t_s - each.t_s[0], np.linalg.norm(each.ours_m - each.true_m, axis=1))
        for each in supposed
    ]
    span = Scale(0.0, max(each.length_s for each in supposed))
    return chart(f"Drift (m): {observer}", traces, span, "time without the aid (s)")
