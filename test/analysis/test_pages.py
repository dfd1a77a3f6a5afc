"""The report's verdict, and both pages in a real browser."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from quadobs_ros.analysis.conclusion import conclusion
from quadobs_ros.analysis.demo_page import write_demo_page
from quadobs_ros.analysis.replay import replay, summary
from quadobs_ros.analysis.report import write_report
from quadobs_ros.config import Config
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.health import Severity
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import PAPER_GAINS, TRUE_CONFIG, simulate

PLAIN = Config().updated(TRUE_CONFIG)
CALIBRATED = PLAIN.updated({"drag_uncertainty": 0.1})
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# The pages run no script, so another page holds them in a frame, and measures.
FRAME = """<iframe src="{page}" style="width:{width}px;height:900px;border:0" onload="
const d = this.contentDocument, all = s => [...d.querySelectorAll(s)];
const box = e => e.getBoundingClientRect();
const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const crowded = all('.plot').filter(p => ['.left', '.bottom', '.flag'].some(kind => {{
  const labels = [...p.querySelectorAll(kind)].map(box);
  return labels.some((a, i) => labels.slice(i + 1).some(b => meet(a, b)));
}}));
document.body.textContent = JSON.stringify({{
  width: d.documentElement.scrollWidth,
  left: Math.min(...all('span').map(e => box(e).left)),
  plots: all('svg').map(e => box(e).width),
  drawn: all('path.line').filter(e => e.getTotalLength() > 100).length,
  crowded: crowded.length,
}})"></iframe>"""


@pytest.fixture(scope="module")
def flight():
    return simulate("random", rate_hz=100, duration_s=30, biases=False)


@pytest.fixture(scope="module")
def crashed(flight):
    """From 120 s on, it lies on its back."""
    m = flight.measurements
    accel = np.where(np.c_[m.t_s > 20], m.accel_m_s2 * [1, -1, -1], m.accel_m_s2)
    rotors = replace(m.rotors, t_s=m.rotors.t_s + 100)
    m = replace(m, t_s=m.t_s + 100, accel_m_s2=accel, rotors=rotors)
    return replay(replace(flight, measurements=m), CALIBRATED)


@pytest.mark.parametrize(
    ("config", "severity", "verdict", "next_step"),
    [
        (PLAIN, Severity.NOTE, "can rely on the tilt", "quadobs calibrate"),
        (CALIBRATED, Severity.NOTE, "can rely on the estimate", "--aid"),
        (
            CALIBRATED.updated({"hover_rotor_speed": 100}),
            Severity.WARNING,
            "with care",
            "rotor_unit",
        ),
        (
            CALIBRATED.updated({"imu_mounting": (3.14, 0, 0)}),
            Severity.ERROR,
            "Do not",
            "imu_mounting",
        ),
    ],
)
def test_the_verdict_and_what_to_do_next(flight, config, severity, verdict, next_step):
    found = conclusion(replay(flight, config))
    assert found.severity == severity and verdict in found.verdict and next_step in found.next_step


def test_a_crash_is_told_from_a_wrong_set_up(crashed, tmp_path):
    found = conclusion(crashed)
    assert found.severity == Severity.NOTE and "At 120 s the flight ends abruptly" in found.verdict
    assert all(re.search(r"\(t = 12\d\.\d s.*\)$", x) for x in summary(crashed) if "error:" in x)
    write_report(tmp_path / "page", crashed)
    page = (tmp_path / "page").read_text(encoding="utf-8")
    order = ("can rely on", "<svg", 'class="mark scored"', "From the abrupt end", "1. t = 120.")
    assert sorted(order, key=page.index) == list(order)
    assert 'class="flag"' in page and "quadobs calibrate" not in page


def test_the_charts_name_their_observer(flight, tmp_path):
    write_report(tmp_path / "page", replay(flight, PLAIN.updated({"observer": "paper"})))
    captions = re.findall("<figcaption>.*?</figcaption>", (tmp_path / "page").read_text("utf-8"))
    assert len(captions) > 8 and all("the paper's observer" in unescape(x) for x in captions)


@pytest.fixture(scope="module")
def pages(tmp_path_factory, crashed, flight):
    folder, paper = tmp_path_factory.mktemp("pages"), PLAIN.updated(PAPER_GAINS)
    write_report(folder / "report.html", crashed)
    tracks = {c.observer: Estimator(c).run(flight.measurements) for c in (paper, PLAIN)}
    windy = replay(aided(flight, (20, 30)), PLAIN)
    write_demo_page(folder / "demo.html", flight, tracks, paper, flight.measurements.t_s > 5, windy)
    return folder


@pytest.mark.skipif(not BROWSER, reason="neither Chromium nor Chrome is on the PATH")
@pytest.mark.parametrize("width", [360, 1280])
@pytest.mark.parametrize("page", ["report.html", "demo.html"])
def test_a_page_fits_a_phone_and_a_desk(pages, tmp_path, page, width):
    (tmp_path / "frame.html").write_text(FRAME.format(page=(pages / page).as_uri(), width=width))
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --hide-scrollbars --dump-dom "
        "--allow-file-access-from-files"
    )
    command = [BROWSER, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0) + [(tmp_path / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(re.search(r"<body>(.*)</body>", dom, re.S)[1])
    assert seen["width"] <= width and seen["left"] >= 0 and not seen["crowded"]
    assert len(seen["plots"]) > 8 and min(seen["plots"]) > 200 and seen["drawn"] > 12
