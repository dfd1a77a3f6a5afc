"""`simulate` and `replay` in a wind, with an aid and without."""

import re
from pathlib import Path

import numpy as np
import pytest

from quadobs_ros.cli import main
from quadobs_ros.inputs.config import InputConfig
from quadobs_ros.inputs.logs import read_log

WINDY = "--trajectory random --rate 50 --wind 4 -3 --no-biases"
VEHICLE = "--set drag_coefficient=0.25"


@pytest.fixture
def quadobs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    return run


def number(pattern, text):
    return float(re.search(pattern.replace("N", r"([\d.]+)"), text)[1])


def test_without_an_aid_the_wind_is_named_and_like_is_compared_with_like(quadobs):
    quadobs(f"simulate --out a.csv {WINDY}")
    said = quadobs(f"replay a.csv {VEHICLE} --out e.csv --report r.html")
    assert number("wind: about N m/s", said) == pytest.approx(5, abs=0.5)
    assert number("velocity N m/s", said) < 0.6
    assert "less a steady wind" in Path("r.html").read_text(encoding="utf-8")
    assert (np.genfromtxt("e.csv", delimiter=",", names=True)["aid"] == 0).all()


def test_aid_alone_answers_what_a_failure_would_have_cost(quadobs):
    quadobs(f"simulate --out a.csv {WINDY} --duration 48")
    said = quadobs(f"replay a.csv {VEHICLE} --aid --report r.html")
    assert "a sample that was aided is not scored" in said
    assert number("wind: N m/s", said) == pytest.approx(5, abs=0.3)
    assert number("for 10 s: drift N m", said) < 4 and number("for 30 s: drift N m", said) < 15
    assert "for 60 s: unknown" in said
    assert "Had the aid failed" in Path("r.html").read_text(encoding="utf-8")


def test_only_the_outage_is_scored_and_it_is_drawn(quadobs):
    quadobs(f"simulate --out a.csv {WINDY} --aid")
    said = quadobs(f"replay a.csv {VEHICLE} --outage 18 26 --out e.csv --report r.html")
    table = np.genfromtxt("e.csv", delimiter=",", names=True)
    assert table.dtype.names[-6:] == (
        "ground_u",
        "ground_v",
        "ground_sigma",
        "wind_u",
        "wind_v",
        "aid",
    )
    assert table["aid"][[0, 800, 1100, 1450]].tolist() == [0, 1, 2, 1]
    np.testing.assert_allclose(table["ground_u"], table["u"] + table["wind_u"], atol=1e-9)
    assert 0.02 < number("without the aid: tilt .*velocity N m/s", said) < 1.0
    assert number("without the aid, from t = N s", said) == pytest.approx(18, abs=0.3)
    assert "<h2>Outages</h2>" in Path("r.html").read_text(encoding="utf-8")


def test_a_bag_keeps_the_aid_and_gets_the_new_outputs(quadobs):
    pytest.importorskip("rosbags", reason="rosbags is not installed")
    quadobs("simulate --out a.csv --duration 4 --rate 50 --aid")
    quadobs("replay a.csv --out bag")
    assert "/quadobs/odometry" in Path("bag/metadata.yaml").read_text(encoding="utf-8")
    kept, given = (read_log(Path(log), InputConfig(aid_topic="auto")) for log in ("bag", "a.csv"))
    np.testing.assert_array_equal(kept.measurements.aid.values, given.measurements.aid.values)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--outage 1 2", "add --aid"),
        ("--aid --outage 9 8", "give rising times"),
        ("--aid --outage nan 2", "give rising times"),
    ],
)
def test_an_impossible_outage_is_one_line(quadobs, options, words):
    quadobs("simulate --out a.csv --duration 4 --rate 50")
    said = quadobs(f"replay a.csv {options}", status=2)
    assert words in said and said.count("\n") == 1
