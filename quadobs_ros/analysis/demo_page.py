"""The demo's page: the paper's flight, and then a flight in wind in which GNSS fails."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from quadobs_ros import __version__
from quadobs_ros.analysis import figures, report_aid, scoring
from quadobs_ros.analysis.charts import Mark, Scale, Trace, chart
from quadobs_ros.analysis.page import OBSERVERS, section, tiles, write_page
from quadobs_ros.analysis.replay import Replay
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.inputs.flight import Flight

STYLES = {"paper": "amber", "extended": "red"}
OTHER_STYLES = ("blue", "red", "green", "grey")
TIME = "time (s)"


def write_demo_page(
    path: Path,
    flight: Flight,
    tracks: Mapping[str, scoring.Track],
    config: EstimatorConfig,
    scored: scoring.Mask,
    windy: Replay,
) -> None:
    """`tracks` are by observer, and `config` is the paper's."""
    lead = (
        "Roll, pitch and velocity from the IMU and rotor speeds alone. Both flights are simulated, "
        f"by quadobs {__version__}. The extended observer is the one that you get by default."
    )
    parts = _papers_flight(flight, tracks, config, scored), _outage(windy)
    write_page(path, "quadobs: a demo", lead, parts)


def _papers_flight(
    flight: Flight,
    tracks: Mapping[str, scoring.Track],
    config: EstimatorConfig,
    scored: scoring.Mask,
) -> str:
    assert flight.reference
    t_s = flight.measurements.t_s
    span, marks = Scale.around(t_s, 0.0), [Mark("", "scored", *t_s[scored][[0, -1]])]
    traces: dict[str, list[Trace]] = {}
    errors, scores = [], []
    for name, track in tracks.items():
        observer, at_s = OBSERVERS[name], t_s[track.sample]
        for _, label, true, estimated in figures.compared_states(flight.reference, track):
            traces.setdefault(label, [Trace("truth", "blue wide", at_s, true)])
            traces[label].append(Trace(observer, STYLES[name], at_s, estimated))
        errors.append(
            Trace(observer, STYLES[name], at_s, figures.eta_error(flight.reference, track))
        )
        score = scoring.score(flight, track, scored)
        scores.append((score.tilt_deg, "{:.1f}°", f"RMS tilt error: {observer}"))
        scores.append((score.velocity_m_s, "{:.2f} m/s", f"RMS velocity error: {observer}"))
    traces["norm of the error in η"] = errors
    truths = [
        chart(
            label,
            [
                Trace(n, style, at_s, y)
                for (n, y), style in zip(lines.items(), OTHER_STYLES, strict=False)
            ],
            span,
            TIME,
        )
        for label, at_s, lines in figures.of_the_vehicle(flight, config).values()
    ]
    note = (
        "Martin and Sarras' experiment, played by sim_node into two observer_nodes over DDS. "
        "At 5 s both are thrown far off. The shaded span is scored. Neither is calibrated, so the "
        "accelerometer's bias puts about 0.25 m/s into both velocities."
    )
    why = (
        "The paper's model leaves out the Coriolis terms, which here are larger than the drag. "
        "They cause most of its tilt error. The extended observer keeps them."
    )
    return (
        f"<h2 class='chapter'>1. The paper's flight</h2>{tiles(scores)}"
        + section(
            "Both observers against truth",
            note,
            (chart(*x, span, TIME, marks=marks) for x in traces.items()),
        )
        + section("The vehicle, as it truly flew", why, truths)
    )


def _outage(run: Replay) -> str:
    outage = max(run.real_outages, key=lambda each: each.length_s)
    observer = OBSERVERS[run.config.observer]
    t_s, lasting = run.overview.t_s, f"after {outage.length_s:.0f} s without GNSS"
    found = [
        (outage.drift_m(outage.ours_m), "{:.1f} m", f"of drift {lasting}: {observer}"),
        (
            outage.drift_m(outage.kept_m),
            "{:.0f} m",
            "of drift by doing nothing, with the last velocity kept",
        ),
        (
            float(np.mean(report_aid.wind_speeds_m_s(run))),
            "{:.1f} m/s",
            "of wind, learnt while there was GNSS",
        ),
    ]
    chapter = "<h2 class='chapter'>2. In wind, GNSS fails</h2>"
    return chapter + tiles(found) + report_aid.sections(run, t_s, Scale.around(t_s, 0.0), TIME)
