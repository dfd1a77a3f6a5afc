import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from quadobs_ros.analysis import charts, figures, scoring
from quadobs_ros.analysis import replay as replaying
from quadobs_ros.analysis.replay import joined, replay, summary
from quadobs_ros.analysis.report import write_report
from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.measurements import Readings
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate

CONFIG = Config().updated(TRUE_CONFIG)
MARKUP = "</title></style><script>alert(1)</script><img src=x onerror='a\"b'>&amp;"


@pytest.fixture(scope="module")
def flight():
    return simulate(duration_s=12, rate_hz=100)


class Page(HTMLParser):
    def __init__(self, run, folder):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        write_report(folder / "report.html", run)
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data + " "


def test_stretches_give_the_numbers_of_one_run(flight, monkeypatch):
    monkeypatch.setattr(replaying, "SAMPLES_AT_ONCE", 170)
    monkeypatch.setattr(replaying, "OVERVIEW_ROWS", 100)
    accel = flight.measurements.accel_m_s2.copy()
    accel[[0, 149, 150, 700]] = np.nan
    flight = replace(flight, measurements=replace(flight.measurements, accel_m_s2=accel))
    whole, parts = Estimator(CONFIG).run(flight.measurements), []
    run = replay(flight, CONFIG, parts.append)

    assert len(parts) == 8
    np.testing.assert_array_equal(joined(parts).table, whole.table)
    np.testing.assert_array_equal(np.flatnonzero(run.answered), whole.sample)
    assert len(run.overview) <= 110
    assert str(run.score) == str(scoring.score(flight, whole))
    assert run.valid_share == scoring.valid_share(whole, scoring.airborne(flight))
    assert "4 dropped" in summary(run)[0]


def test_another_estimators_output_is_never_called_truth(flight, tmp_path):
    assert "RMS error against truth: tilt" in "\n".join(summary(replay(flight, CONFIG)))
    other = replace(flight.reference, source="PX4's estimate", is_truth=False)
    run = replay(replace(flight, reference=other), CONFIG)
    for text in ("\n".join(summary(run)), Page(run, tmp_path).text):
        assert "difference from the reference, PX4's estimate" in text
        assert "truth" not in text


def test_the_summary_ends_with_the_readers_warnings_and_the_findings(flight):
    run = replay(replace(flight, warnings=("cut short",), reference=None), CONFIG)
    finding = Finding("code", Severity.ERROR, "the cause", "the remedy")
    lines = summary(replace(run, health=replace(run.health, findings=(finding,))))
    assert lines[-2:] == ["warning: cut short", "error: the cause; the remedy"]
    assert "no truth or reference" in lines[-3]


def test_a_window_chooses_what_is_scored(flight):
    assert replay(flight, CONFIG, between_s=(3.0, 4.0)).score.samples == 101
    with pytest.raises(InputError, match=r"runs from 0\.0 s to 12\.0 s"):
        replay(flight, CONFIG, between_s=(50.0, 60.0))


def test_the_report_has_every_part_and_finds_the_drag(tmp_path):
    flight = simulate("random", aggressiveness=0.6, duration_s=15, noise=False)
    run = replay(flight, CONFIG.updated({"drag_coefficient": 0.3, "hover_rotor_speed": 0}))
    text = Page(run, tmp_path).text
    for part in ("Roll", "Innovation", "c(t)", "Validity", "drag_coefficient: 0.3", "fit 0.25"):
        assert part in text
    assert f"{run.score.tilt_deg:.2f}°" in text


def test_a_crash_spoils_neither_the_drag_fit_nor_the_score_while_valid(tmp_path):
    flight = simulate("random", aggressiveness=0.6, duration_s=25, noise=False)
    flight.measurements.accel_m_s2[-1000:] = np.random.default_rng(0).normal(
        [9, 9, -9], 1, (1000, 3)
    )
    flight.measurements.accel_m_s2[-1000:-900] = np.nan
    run = replay(flight, CONFIG)
    assert 0.5 < run.valid_share < 0.9
    while_valid = run.score_of(run.scored & run.valid)
    assert while_valid.velocity_m_s < run.score.velocity_m_s
    assert f"the same, while valid: {while_valid}" in summary(run)
    assert re.findall(r"fit (\S{4})", Page(run, tmp_path).text) == ["0.25", "0.25"]


def test_text_from_a_log_stays_text_and_the_page_loads_nothing(flight, tmp_path):
    reference = replace(flight.reference, source=MARKUP, is_truth=False)
    hostile = replace(flight, name=MARKUP + "\udcff", reference=reference, warnings=(MARKUP,))
    run = replay(hostile, CONFIG.updated({"imu_topic": MARKUP}))
    finding = Finding("code", Severity.WARNING, MARKUP, MARKUP)
    page = Page(replace(run, health=replace(run.health, findings=(finding,))), tmp_path)
    assert page.text.count(MARKUP) == 11
    assert not page.tags & {"script", "img", "link", "iframe", "a"}
    assert not {name for name, _ in page.attributes} & {"src", "href", "onerror"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 2, 50, 1200])
@pytest.mark.parametrize("spoilt", [0.0, 0.05, 1.0])
def test_any_log_gets_a_summary_and_a_drawable_report(flight, tmp_path, count, spoilt):
    generator, m = np.random.default_rng(count), flight.measurements.between(0, count)

    def spoil(values):
        wild = generator.choice([np.nan, np.inf, -np.inf, 1e300, 0.0], values.shape)
        return np.where(generator.random(values.shape) < spoilt, wild, values)

    rotors = Readings(m.rotors.before_sample, m.rotors.t_s, spoil(m.rotors.values))
    m = replace(m, t_s=spoil(m.t_s), accel_m_s2=spoil(m.accel_m_s2), rotors=rotors)
    reference = replace(
        flight.reference,
        orientation_wxyz=flight.reference.orientation_wxyz[:count],
        velocity_world_m_s=spoil(flight.reference.velocity_world_m_s[:count]),
    )
    run = replay(replace(flight, measurements=m, reference=reference), CONFIG)
    assert f"{count} samples" in summary(run)[0]
    drawings = "".join(value for name, value in Page(run, tmp_path).attributes if name == "d")
    assert drawings
    assert "n" not in drawings  # as in nan and inf


def test_a_chart_of_a_long_log_is_small_and_keeps_a_single_spike():
    t_s, values = np.arange(1e6), np.zeros(1_000_000)
    values[123_456] = 1.0
    span = charts.Scale(0, 1e6)
    line = charts.chart("", [charts.Trace("", "red", t_s, values)], span, "", charts.Scale(0, 1))
    assert len(line) < 20_000
    assert "L123.9 0L" in line
    assert "M123 0H124V" in charts.strip("", t_s, [("fault", "red", values > 0)], span, "")


def test_the_papers_eight_figures_show_what_they_are_given(flight, tmp_path):
    pytest.importorskip("matplotlib")
    estimates = Estimator(CONFIG).run(flight.measurements)
    drawn = figures.paper_figures(flight, estimates, CONFIG)
    pitch = drawn["pitch"].axes[0].lines[1].get_ydata()
    np.testing.assert_allclose(pitch, np.degrees(estimates.pitch_rad))
    clean = simulate(duration_s=12, rate_hz=100, noise=False, biases=False).measurements
    coriolis = np.cross(clean.gyro_rad_s, scoring.true_velocity_m_s(flight.reference))[:, :2]
    np.testing.assert_allclose(
        drawn["coriolis"].axes[0].lines[0].get_ydata(), np.hypot(*coriolis.T), atol=0.05
    )

    paths = figures.write_paper_figures(tmp_path / "new", flight, estimates, CONFIG)
    assert [path.read_bytes()[:4] for path in paths] == 8 * [b"\x89PNG"]
