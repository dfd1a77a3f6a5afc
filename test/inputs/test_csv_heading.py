"""Many programs write a column called `heading`. It never changes a result without a word."""

import numpy as np
import pytest

from quadobs_ros.inputs import csv_rows
from quadobs_ros.inputs.config import InputConfig
from quadobs_ros.inputs.logs import read_log

ASKED = {"aid_topic": "auto"}


def read(tmp_path, titles, cells, aid="aid_u,aid_v", **settings):
    rows = [f"{n / 100},0,0,9.8,0,0,0,1,0,{cell}" for n, cell in enumerate(cells)]
    (tmp_path / "a.csv").write_text("\n".join([f"t,ax,ay,az,gx,gy,gz,{aid},{titles}", *rows, ""]))
    flight = read_log(tmp_path / "a.csv", InputConfig(**settings))
    assert len(flight.measurements) == len(cells)
    return flight.measurements.heading, " ".join(flight.warnings)


@pytest.mark.parametrize(
    ("titles", "cells", "settings", "words"),
    [
        ("heading", ["0.5", "0.6"], {}, "add --aid"),
        ("heading", ["NNE", "N"], {}, "add --aid"),
        ("heading", ["3", "270"], ASKED, "more than a full turn"),
        ("heading", ["NNE", "N"], ASKED, "holds text"),
        ("Heading (deg)", ["1", "2"], ASKED, "give a counterclockwise yaw in rad"),
        ("Heading,Heading T", ["90,92", "91,93"], ASKED, "more than a full turn"),
    ],
)
def test_a_doubtful_one_is_left_out_with_a_warning(tmp_path, titles, cells, settings, words):
    heading, warnings = read(tmp_path, titles, cells, **settings)
    assert not len(heading) and "is left out" in warnings and words in warnings


@pytest.mark.parametrize(
    ("titles", "cell", "settings"),
    [
        ("heading", "270", {"aid": "x,y"}),
        ("heading,Heading [deg]", "1,57", ASKED),
        ("heading_t", "late", ASKED),
        ("heading,heading_t", "1,0", {"aid_topic": "none"}),
        ("heading,heading_t", "1,0", {"aid_attitude_topic": "none"}),
    ],
)
def test_one_that_cannot_be_meant_is_ignored(tmp_path, titles, cell, settings):
    heading, warnings = read(tmp_path, titles, [cell] * 2, **settings)
    assert not len(heading) and not warnings


@pytest.mark.parametrize(("title", "last_rad"), [("heading", -3.0), ("heading [rad]", 20.0)])
def test_with_an_aid_that_was_asked_for_it_is_used_and_named(tmp_path, title, last_rad):
    heading, warnings = read(tmp_path, title, ["0.5", "", last_rad], **ASKED)
    assert np.column_stack([heading.t_s, heading.values]).tolist() == [[0, 0.5], [0.02, last_rad]]
    assert "aid_attitude_topic=none" in warnings


def test_a_long_file_says_from_when_it_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_rows, "BLOCK_LENGTH", 1000)
    heading, warnings = read(tmp_path, "heading", ["3"] * 100 + ["270", "3"] * 100, **ASKED)
    assert 0 < len(heading) <= 100 and "is taken for" in warnings and "left out from" in warnings


def test_a_mapped_one_is_used_without_a_warning(tmp_path):
    heading, warnings = read(tmp_path, "psi,heading", ["0.5,90"], csv_columns=("heading=psi",))
    assert heading.values.tolist() == [[0.5]] and not warnings


def test_it_adds_no_rows_and_does_not_choose_the_decimal_mark(tmp_path):
    rows = ["t;ax;ay;az;gx;gy;gz;heading", "0;0;0;9.812;0;0;0;1,5", ";;;;;;;2,5", ";;;;;;;3,5"]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    assert read_log(tmp_path / "a.csv").measurements.accel_m_s2.tolist() == [[0, 0, 9.812]]
