"""A replay as one HTML page that runs no script and loads nothing."""

import json
import math
from collections.abc import Iterable
from html import escape
from pathlib import Path

import numpy as np

from quadobs_ros import __version__, quaternions
from quadobs_ros.analysis import page, report_aid, report_findings, scoring
from quadobs_ros.analysis.charts import MAX_DOTS, Scale, Trace, chart, strip
from quadobs_ros.analysis.conclusion import conclusion
from quadobs_ros.analysis.page import OBSERVERS, reference_name, section, write_page
from quadobs_ros.analysis.replay import Replay
from quadobs_ros.core.estimate import Phase, roll_pitch_rad
from quadobs_ros.core.measurements import Floats

DRAG_AVERAGE_S = 0.1  # of each dot in the drag fit, against vibration
MIN_FIT_SPEED_M_S = 0.2  # the spread of speeds below which a slope means nothing
STATES = ("Roll (°)", "Pitch (°)", "Forward speed u (m/s)", "Leftward speed v (m/s)")


def write_report(path: Path, run: Replay, inputs: Iterable[Path | None] = ()) -> None:
    with np.errstate(all="ignore"):  # a faulty log has infinities
        parts = _Page(run).parts()
    lead = (
        f"Replayed by quadobs {__version__}. On the charts the scored span is shaded, and a number "
        "marks where that finding begins."
    )
    write_page(path, run.flight.name, lead, parts, inputs)


class _Page:
    """Each method gives HTML, and escapes the text that it puts there."""

    def __init__(self, run: Replay) -> None:
        self.run, self.estimates, self.reference = run, run.overview, run.flight.reference
        self.against = reference_name(self.reference)
        self.t_s = scoring.shown_time_s(run.flight.measurements.t_s)
        self.time_label = "time (s)"
        if abs(self.t_s[0]) > 1e5:  # since 1970, most likely
            since_s = 1000 * (self.t_s[0] // 1000)
            self.t_s, self.time_label = self.t_s - since_s, f"time (s), less {since_s:.0f}"
        self.span = Scale.around(self.t_s, margin=0.0)
        self.marks = report_findings.marks(run, self.t_s)
        self.observer = OBSERVERS[run.config.observer]
        self.row_t_s = self.t_s[self.estimates.sample]
        # The samples that set the scales and the drag fit. A crash would otherwise flatten both.
        self.typical = run.valid if run.valid_share > 0.5 else np.ones_like(run.valid)
        self.typical_rows = self.typical[self.estimates.sample]

    def parts(self) -> list[str]:
        run, found = self.run, conclusion(self.run)
        parts = [report_findings.verdict(found), self.tiles(), self.validity()]
        if run.is_aided:
            parts.append(
                report_aid.sections(run, self.row_t_s, self.span, self.time_label, self.marks)
            )
        if len(self.estimates):
            parts += [self.states(), self.errors(), self.drag_model(), self.drag_fit()]
        return [*parts, report_findings.sections(run, found), self.config()]

    def tiles(self) -> str:
        score = self.run.score
        word = "error" if self.against == "truth" else "difference from the reference"
        speed_m_s, wind_m_s = self.run.less_wind() or (score.velocity_m_s, math.nan)
        word += ", without the aid" if self.run.is_aided else ""
        less = ", less a steady wind" if wind_m_s > 0 else ""
        tiles = (
            (score.tilt_deg, "{:.2f}°", f"RMS tilt {word}"),
            (speed_m_s, "{:.3f} m/s", f"RMS velocity {word}{less}"),
            (wind_m_s, "{:.1f} m/s", "of steady wind, fitted afterwards"),
            *(report_aid.tiles(self.run) if self.run.is_aided else ()),
            (np.floor(1000 * self.run.valid_share) / 10, "{:g} %", "of scored samples valid"),
            (self.t_s[-1] - self.t_s[0], "{:.1f} s", "of log"),
        )
        return page.tiles(tiles)

    def validity(self) -> str:
        run = self.run
        states = (
            ("valid, in flight", "green", run.valid & (run.phase > Phase.GROUND)),
            ("valid, on the ground", "blue", run.valid & (run.phase == Phase.GROUND)),
            ("not valid", "amber", run.answered & ~run.valid),
            ("fault or dropped", "red", (run.phase == Phase.FAULT) | ~run.answered),
        )
        title = f"Validity: {self.observer}"
        band = strip(title, self.t_s, states, self.span, self.time_label, self.marks)
        return f"<section>{band}</section>\n"

    def states(self) -> str:
        rows = self.estimates
        uv_m_s = rows.ground_column("u_m_s", 2) if self.run.is_aided else rows.uv_m_s
        columns = [
            [Trace(self.observer, "red", self.row_t_s, y)] for y in _states(rows.eta, uv_m_s)
        ]
        note = "Body axes are forward, left, up. Velocity is "
        note += "over the ground." if self.run.is_aided else "relative to the air."
        if not self.typical_rows[self.run.scored[rows.sample]].all():
            note += " What is not valid may leave the chart."
        if self.reference:
            eta = scoring.true_eta(self.reference, rows.sample)
            velocity = scoring.true_velocity_m_s(self.reference, rows.sample)
            for traces, y in zip(columns, _states(eta, velocity), strict=True):
                if np.isfinite(y).any():
                    traces.insert(0, Trace(self.against, "blue wide", self.row_t_s, y))
            if not self.reference.is_truth:
                note += f" The reference is {self.reference.source}: it has errors of its own"
                note += "." if self.run.is_aided else ", and any wind shows as a difference."
        title = f"Estimate against {self.against}" if self.reference else "Estimate"
        return section(title, note, map(self.against_time, STATES, columns))

    def errors(self) -> str:
        """Both errors have two components, so their RMS is √2 times the σ of one."""
        word = "error" if self.against == "truth" else "difference"
        charts, column = [], self.estimates.column
        speed_m2_s2 = column("velocity_variance_m2_s2")
        if self.run.is_aided:
            speed_m2_s2 = self.estimates.ground_column("variance_m2_s2")
        for title, error, variance, unit in (
            ("Tilt (°)", self.run.tilt_error_rad, column("tilt_variance_rad2"), math.degrees(1)),
            ("Velocity (m/s)", self.run.speed_error_m_s, speed_m2_s2, 1.0),
        ):
            bound = 2 * unit * np.sqrt(2 * variance)
            traces = [Trace("twice the published RMS", "grey", self.row_t_s, bound)]
            top = 2 * float(np.median(bound))
            if np.isfinite(error[self.typical]).any():
                traces.append(Trace(f"{word}: {self.observer}", "red", self.t_s, unit * error))
                top = max(top, 1.1 * unit * float(np.nanpercentile(error[self.typical], 99.5)))
            scale = Scale.around(np.array([0.0, top]), margin=0.0)
            charts.append(chart(title, traces, self.span, self.time_label, scale, self.marks))
        title = f"{word.capitalize()} and uncertainty" if self.reference else "Uncertainty"
        return section(title, "Brief peaks may leave the chart.", charts)

    def drag_model(self) -> str:
        x, y = self.estimates.column("innovation_x_m_s2", 2).T
        innovation = [Trace("x", "blue", self.row_t_s, x), Trace("y", "amber", self.row_t_s, y)]
        drag = [Trace("", "green", self.row_t_s, self.estimates.column("drag_1_s"))]
        return section(
            "Innovation and drag",
            "The innovation is the measured less the predicted specific force. It stays near zero "
            "while the drag model fits.",
            [
                self.against_time(f"Innovation (m/s²): {self.observer}", innovation),
                self.against_time(f"c(t) as used (1/s): {self.observer}", drag),
            ],
        )

    def drag_fit(self) -> str:
        speed, force, source = self.drag_dots()
        if len(speed) < 2:
            return section("Drag fit", "The log has too little flight for one.", [])
        drag = np.median(self.estimates.column("drag_1_s")[self.run.scored[self.estimates.sample]])
        charts = []
        for axis, (name, sign) in enumerate((("u", 1), ("v", -1))):
            x, y = speed[:, axis], force[:, axis]
            used = drag * (1 + sign * self.run.config.drag_anisotropy)
            ends = np.array([x.min(), x.max()])
            traces = [Trace("", "grey", x, y, dots=True)]
            if x.std() > MIN_FIT_SPEED_M_S:
                slope, offset = np.polyfit(x, y, 1)
                traces.append(Trace(f"fit {-slope:.3f} 1/s", "blue", ends, slope * ends + offset))
            traces.append(
                Trace(
                    f"{self.observer} {used:.3f} 1/s",
                    "red",
                    ends,
                    y.mean() - used * (ends - x.mean()),
                )
            )
            title = f"Specific force along {'xy'[axis]} (m/s²)"
            charts.append(chart(title, traces, Scale.around(x), f"{source} {name} (m/s)"))
        note = (
            "In flight the accelerometer measures rotor drag, so the dots should fall on a line. "
        )
        if source == "estimated":
            note += "This speed is itself derived from the drag, so the slope proves little."
        elif not self.run.is_aided:
            note += "This speed is over the ground, so a wind scatters them and bends the fit."
        return section("Drag fit", note, charts)

    def drag_dots(self) -> tuple[Floats, Floats, str]:
        """In-plane speed and mean specific force at some scored samples, and whose speed it is."""
        rows = np.flatnonzero(self.run.scored[self.estimates.sample] & self.typical_rows)
        rows = rows[:: len(rows) // MAX_DOTS + 1]
        sample = self.estimates.sample[rows]
        speed, source = self.estimates.uv_m_s[rows], "estimated"
        if self.reference:
            true = scoring.true_velocity_m_s(self.reference, sample)[:, :2]
            if self.run.is_aided:
                true -= self.estimates.ground_column("wind_u_m_s", 2)[rows]
            if np.isfinite(true).any():
                speed, source = true, "true" if self.reference.is_truth else "reference"
        reach = round(
            min(DRAG_AVERAGE_S * self.run.health.imu_rate_hz / (2 * self.run.stride), 200)
        )
        around = np.clip(sample[:, None] + np.arange(-reach, reach + 1), 0, len(self.t_s) - 1)
        mounting = quaternions.from_euler(*self.run.config.imu_mounting)
        accel = self.run.flight.measurements.accel_m_s2[around].mean(axis=1)
        force = quaternions.to_world(mounting, accel)[:, :2]
        sound = (np.abs(np.hstack([speed, force])) < 1e3).all(axis=1)
        return speed[sound], force[sound], source

    def config(self) -> str:
        lines = []
        for name, definition in self.run.config.definitions().items():
            value = getattr(self.run.config, name)
            line = escape(f"{name}: {value if isinstance(value, str) else json.dumps(value)}")
            lines.append(f"<div>{line if value == definition.default else f'<b>{line}</b>'}</div>")
        return (
            "<section><h2>Effective config</h2><p>Values in bold differ from the defaults.</p>"
            f'<div class="config">{"".join(lines)}</div></section>\n'
        )

    def against_time(self, title: str, traces: list[Trace]) -> str:
        scale = Scale.around(np.concatenate([trace.y[self.typical_rows] for trace in traces]))
        return chart(title, traces, self.span, self.time_label, scale, self.marks)


def _states(eta: Floats, velocity_m_s: Floats) -> list[Floats]:
    return [*np.degrees(roll_pitch_rad(eta)), velocity_m_s[:, 0], velocity_m_s[:, 1]]
