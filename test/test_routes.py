"""Every kind of sample survives every route to the Estimator.

The kinds come from `Sample` itself, so a new one fails here until each route carries it.
"""

import math
import time
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from quadobs_ros import cli
from quadobs_ros.config import Config
from quadobs_ros.core import samples as sample_types
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Measurements
from quadobs_ros.core.samples import Aid, Heading, ImuSample, Landed, RotorSpeeds, Sample, Winged
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.nodes.processes import node_command
from quadobs_ros.outputs.bag import write_bag
from quadobs_ros.outputs.tables import write_flight_csv

EVERY_KIND = get_args(Sample)
CONFIG = Config(drag_coefficient=0.25, hover_rotor_speed=500.0, aid_topic="auto")
FORCE_M_S2 = (-0.5, -0.25, 9.794)

# Run before observer_node, this writes down each sample as the real Estimator takes it.
RECORDER = """
from quadobs_ros.core.estimator import Estimator
file, add = open({path!r}, "w", buffering=1), Estimator.add
Estimator.add = lambda self, sample: print(repr(sample), file=file) or add(self, sample)
"""


def cruise():
    """Ten seconds with every kind, in which the aid and the heading come late."""
    for step in range(1000):
        t_s = 100 + step / 100
        if step % 4 == 0:
            yield RotorSpeeds(t_s, [520.0, 510.0, 530.0, 500.0 + step / 100])
        if step in (0, 10):
            yield Landed(step == 0)
        if step % 10 == 1:
            yield Aid(t_s - 0.05, (0.5, -0.2, 0.1), 0.1, 0.2, step % 20 == 1)
        if step % 5 == 1:
            yield Heading(t_s - 0.02, -2.0 + step / 20_000)
        if step in (0, 900, 950):
            yield Winged(step == 900)
        yield ImuSample(t_s, FORCE_M_S2, (0.001, -0.002, 0.003))


SENT = list(cruise())
FLIGHT = Flight("cruise", Measurements.from_samples(SENT))


def of(kind, samples):
    found = [each for each in samples if type(each) is kind]
    assert found, f"there is no {kind.__name__}"
    return found


def numbers(sample):
    return np.hstack(sample).astype(float)


def check_same(got):
    for kind in EVERY_KIND:
        tables = ([numbers(each) for each in of(kind, side)] for side in (got, SENT))
        np.testing.assert_allclose(*tables, rtol=0, atol=1e-9, err_msg=kind.__name__)


def estimates_of(samples):
    estimates = Estimator(CONFIG).run(Measurements.from_samples(samples), False, ground=True)
    return np.hstack([estimates.table, estimates.ground])


def check_file(path, config=CONFIG):
    flight = read_log(path, config)
    got = list(flight.measurements.samples())
    check_same(got)
    assert list(map(type, got)) == list(map(type, SENT)) and not flight.warnings
    np.testing.assert_allclose(estimates_of(got), estimates_of(SENT), rtol=0, atol=1e-6)


def start_recording(rig, tmp_path):
    """Start observer_node. Returns a function that lists what its Estimator has been given."""
    path, names = tmp_path / "samples.txt", vars(sample_types) | {"nan": math.nan}
    rig.start(prelude=RECORDER.format(path=str(path)), preset="mavlink")
    return lambda: [eval(line, names) for line in path.read_text().split("\n")[:-1]]


def test_measurements_give_back_their_samples_in_order():
    check_same(list(FLIGHT.measurements.samples()))
    assert list(FLIGHT.measurements.samples()) == SENT


def test_measurements_pad_short_rows_and_leave_out_what_no_imu_sample_follows():
    imu = SENT[-1]
    sent = [RotorSpeeds(1.0, [5.0]), RotorSpeeds(2.0, [6.0, 7.0]), imu, Landed(True)]
    expected = [RotorSpeeds(1.0, [5.0, 0.0]), RotorSpeeds(2.0, [6.0, 7.0]), imu]
    assert list(Measurements.from_samples(sent).samples()) == expected
    assert list(Measurements.from_samples([]).samples()) == []


def test_add_gives_the_numbers_of_run():
    estimator, rows = Estimator(CONFIG), []
    for sample in SENT:
        if estimate := estimator.add(sample):
            rows.append((*estimate, *estimator.ground(estimate)))
    np.testing.assert_array_equal(rows, estimates_of(SENT))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_each_kind_changes_those_numbers(kind):
    """Otherwise both `add` and `run` could drop it unseen."""
    left_out = set(map(id, of(kind, SENT)))
    fewer = estimates_of(each for each in SENT if id(each) not in left_out)
    assert not np.array_equal(fewer, estimates_of(SENT), equal_nan=True)


@pytest.mark.parametrize("aid_topic", ["", "auto"])
def test_a_flight_csv(tmp_path, aid_topic):
    write_flight_csv(tmp_path / "a.csv", FLIGHT)
    check_file(tmp_path / "a.csv", replace(CONFIG, aid_topic=aid_topic))
    header, first, *_ = (tmp_path / "a.csv").read_text().splitlines()
    cells = dict(zip(header.split(","), first.split(","), strict=True))
    assert (cells["heading"], cells["winged"]) == ("", "0")


def test_a_flight_bag(tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is not installed")
    write_bag(tmp_path / "bag", FLIGHT)
    check_file(tmp_path / "bag")


def test_the_estimate_bag_of_replay(tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is not installed")
    write_flight_csv(tmp_path / "a.csv", FLIGHT)
    assert cli.main(["replay", str(tmp_path / "a.csv"), "--out", str(tmp_path / "bag")]) == 0
    check_file(tmp_path / "bag")


def test_the_player_into_observer_node(rig, tmp_path):
    write_flight_csv(tmp_path / "a.csv", FLIGHT)
    received = start_recording(rig, tmp_path)
    sim = {"file": str(tmp_path / "a.csv"), "speed": 5.0}
    player = rig.spawn(node_command("sim_node", sim, rig.namespace))
    assert player.wait() == 0, player.output()
    rig.wait(lambda: len(rig.data) == len(FLIGHT.measurements))
    got = received()
    # The node subscribes to a heading once it has seen the publisher, so it may miss the first.
    missed = of(Heading, SENT)[: -len(of(Heading, got))]
    assert len(missed) < len(of(Heading, SENT)) / 2
    check_same(missed + got)


def vtol_on_its_wing():
    """Return an autopilot, and the values after the stamp of each kind that it sends."""
    from autopilot import PX4, Autopilot

    autopilot = Autopilot(PX4)
    autopilot.vtol_state, autopilot.yaw, autopilot.velocity = 4, math.pi / 2, (-1.0, 2.0, -0.5)
    return autopilot, {
        ImuSample: [*FORCE_M_S2, 0, 0, 0],
        RotorSpeeds: [4775 * math.tau / 60] * 4,
        Landed: [False],
        Winged: [True],
        Aid: [2.0, -1.0, 0.5, math.nan, math.nan, True],
        Heading: [-math.pi / 2],
    }


def check_values(got, expected):
    for kind in EVERY_KIND:
        for sample in of(kind, got):
            values = numbers(sample)["t_s" in kind._fields :]
            np.testing.assert_allclose(values, expected[kind], atol=1e-6, err_msg=kind.__name__)


def test_a_tlog(tmp_path):
    from autopilot import recorded

    autopilot, expected = vtol_on_its_wing()
    (tmp_path / "a.tlog").write_bytes(recorded(autopilot))
    check_values(list(read_log(tmp_path / "a.tlog", CONFIG).measurements.samples()), expected)


def test_live_mavlink_through_mavlink_node_into_observer_node(rig, tmp_path):
    from autopilot import Wire

    (autopilot, expected), wire = vtol_on_its_wing(), Wire()
    received = start_recording(rig, tmp_path)

    def fly():
        for _ in range(20):
            wire.send(autopilot.step(wire.take()))
            time.sleep(0.002)

    with wire.socket:
        rig.spawn(node_command("mavlink_node", {"connection": wire.connection}, rig.namespace))
        rig.until(lambda: fly() or set(map(type, received())) == set(EVERY_KIND), 60)
        check_values(received(), expected)
        assert rig.status(lambda s: "finding.winged" in s.values, fly).values["valid"] == "false"
        autopilot.vtol_state = 3  # it hovers again
        assert rig.status(lambda s: s.values["valid"] == "true", fly).values["phase"] == "flying"
