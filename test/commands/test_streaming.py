"""A log that passes in parts gives what it gives whole, in a memory that does not grow with it."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from quadobs_ros.analysis import replay as replaying
from quadobs_ros.analysis.replay import joined, replay, replay_parts, summary
from quadobs_ros.config import Config
from quadobs_ros.inputs import csv_rows
from quadobs_ros.inputs.bags import indexed, reader
from quadobs_ros.inputs.flight import whole_flight
from quadobs_ros.inputs.instances import ImuChoice
from quadobs_ros.inputs.logs import read_log, read_parts
from quadobs_ros.outputs.bag import bag_writer, write_bag
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate

pytest.importorskip("rosbags", reason="rosbags is not installed")

CONFIG = Config().updated(TRUE_CONFIG | {"aid_topic": "auto"})
WRITERS = {"csv": write_flight_csv, "bag": write_bag}


@pytest.fixture(scope="module")
def flight():
    flown = simulate("whole_flight", rate_hz=50, duration_s=60, wind_m_s=(2, 1), biases=False)
    return aided(flown, (40, 50))


def in_small_parts(monkeypatch):
    monkeypatch.setattr(csv_rows, "BLOCK_LENGTH", 100_000)
    monkeypatch.setattr(reader, "SAMPLES_AT_ONCE", 400)


def assert_same(one, other):
    for name, mine in vars(one.measurements).items():
        theirs = getattr(other.measurements, name)
        np.testing.assert_equal(
            getattr(mine, "__dict__", mine), getattr(theirs, "__dict__", theirs)
        )
    np.testing.assert_equal(vars(one.reference), vars(other.reference))
    assert one.warnings == other.warnings


@pytest.mark.parametrize("kind", WRITERS)
def test_the_parts_give_the_numbers_of_the_whole(tmp_path, monkeypatch, flight, kind):
    WRITERS[kind](tmp_path / "log", flight)
    whole, expected, found = read_log(tmp_path / "log", CONFIG), [], []
    run = replay(whole, CONFIG, expected.append, suppose=True)
    in_small_parts(monkeypatch)
    read = partial(read_parts, tmp_path / "log", CONFIG)
    assert len(list(read())) > 5
    assert_same(whole_flight(read()), whole)
    streamed = replay_parts(read, CONFIG, lambda _, each: found.append(each), suppose=True)
    np.testing.assert_array_equal(joined(found).table, joined(expected).table)
    assert summary(streamed) == summary(run) and run.supposed_outages and run.real_outages


def test_a_bag_whose_index_fails_midway_gives_each_sample_once(tmp_path, monkeypatch, flight):
    write_bag(tmp_path / "log", flight)
    whole, messages = read_log(tmp_path / "log", CONFIG), indexed.IndexedBag.messages

    def failing(bag, names):
        for count, message in enumerate(messages(bag, names)):
            if count > 6000:
                raise indexed.NoIndexError
            yield message

    in_small_parts(monkeypatch)
    monkeypatch.setattr(indexed.IndexedBag, "messages", failing)
    assert_same(read_log(tmp_path / "log", CONFIG), whole)


def test_a_bag_is_written_in_parts_as_it_is_whole(tmp_path, flight):
    with bag_writer(tmp_path / "parts") as write:
        for start in (0, 1000, 2000):
            write(flight.between(start, start + 1000), None)
    write_bag(tmp_path / "whole", flight)
    assert_same(*(read_log(tmp_path / name, CONFIG) for name in ("parts", "whole")))


def test_merged_rows_keep_the_figures(flight):
    plain = replace(
        flight, measurements=replace(flight.measurements, aid=flight.measurements.landed)
    )
    parts = [plain.between(start, start + 333) for start in range(0, 3000, 333)]
    few, every = (
        replay_parts(lambda: parts, CONFIG, lambda *_: None, most_rows=500),
        replay(plain, CONFIG),
    )
    assert few.stride == 8 and summary(few)[0] == summary(every)[0]
    assert few.score.tilt_deg == pytest.approx(every.score.tilt_deg, rel=0.01)
    assert few.valid_share == pytest.approx(every.valid_share, abs=0.005)


def test_what_is_kept_does_not_grow_with_the_log(monkeypatch):
    monkeypatch.setattr(replaying, "OVERVIEW_ROWS", 200)
    part = simulate("hover", rate_hz=500, duration_s=1)

    def kept_bytes(count):
        m = part.measurements
        parts = (replace(part, measurements=replace(m, t_s=m.t_s + i)) for i in range(count))
        tracemalloc.start()
        run = replay_parts(lambda: parts, CONFIG, lambda *_: None, most_rows=500)
        arrays = tracemalloc.take_snapshot().filter_traces(
            [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
        )
        tracemalloc.stop()
        assert run.counts == (500 * count, 500 * count)
        return sum(trace.size for trace in arrays.traces)

    assert kept_bytes(16) < 1.5 * kept_bytes(2)


def test_the_second_imu_is_named_once_however_many_parts_it_stands_in_for():
    warnings, t_s, instance = [], np.repeat(np.arange(600) / 100, 2), np.tile([0.0, 1.0], 600)
    alive, choice = (instance == 1) | (t_s < 1), ImuChoice(warnings)
    parts = zip(np.array_split(t_s[alive], 3), np.array_split(instance[alive], 3), strict=True)
    kept = np.concatenate([times[choice.kept(times, numbers)] for times, numbers in parts])
    assert kept.tolist() == t_s[::2].tolist() and len(warnings) == 1
