"""mavlink_node less ROS, against an autopilot on a loopback socket, on a clock of our own."""

import math
import os
import socket
import time

import pytest
from autopilot import ARDUPILOT, PX4, STEP_S, Autopilot, Wire, mavlink

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.aid_messages import Aid
from quadobs_ros.inputs.mavlink import ImuSample, Landed, RotorSpeeds
from quadobs_ros.mavlink.config import MavlinkConfig
from quadobs_ros.mavlink.handover import Offer
from quadobs_ros.mavlink.link import Link
from quadobs_ros.mavlink.session import Session

SWITCH = 42007
both = pytest.mark.parametrize("kind", [ARDUPILOT, PX4], ids=["ardupilot", "px4"])


class Bench:
    def __init__(self, autopilot, **settings):
        self.autopilot, self.wire, self.now_s = autopilot, Wire(), 0.0
        self.session = Session(MavlinkConfig(connection=self.wire.connection, **settings), 0.0)
        self.inputs, self.variance, self.age_s = [], 0.09, 0.0

    def run(self, seconds, noise=lambda data: data):
        """Gives the inputs of this time."""
        count = len(self.inputs)
        for _ in range(round(seconds / STEP_S)):
            self.wire.send(noise(self.autopilot.step(self.wire.take())))
            self.inputs += self.session.receive(0.0, self.now_s)
            t_s = self.autopilot.t_s - self.age_s
            self.session.tick(self.now_s, Offer(t_s, (1.0, 0.5, 7.0), (0, 0, 0.1), self.variance))
            self.now_s += STEP_S
        return self.inputs[count:]

    def findings(self):
        return {each.code: str(each) for each in self.session.review(self.now_s)[0]}

    def switches(self):
        return [(m.param1, m.at_s) for m in self.autopilot.got("COMMAND_LONG", command=SWITCH)]


@pytest.fixture
def bench():
    made = []

    def start(autopilot, **settings):
        made.append(Bench(autopilot, **settings))
        made[-1].run(7)
        return made[-1]

    yield start
    for each in made:
        each.session.close()
        each.wire.socket.close()
        sent = {m.get_type() for m in each.autopilot.heard}
        feeds = {"VISION_POSITION_DELTA", "ODOMETRY"} if each.session.feedback else set()
        assert sent <= {"HEARTBEAT", "COMMAND_LONG", "PARAM_REQUEST_READ", *feeds}
        assert {m.command for m in each.autopilot.got("COMMAND_LONG")} <= {511, SWITCH}


def of(kind, inputs):
    return [each for each in inputs if isinstance(each, kind)]


@both
def test_it_asks_for_its_streams_and_gives_them_in_our_axes(bench, kind):
    b = bench(Autopilot(kind))
    b.autopilot.velocity, b.autopilot.yaw = (-1.0, 2.0, -0.5), math.pi / 2
    inputs = b.run(1)
    assert len(of(ImuSample, inputs)) == 200 and not b.findings()
    sample = of(ImuSample, inputs)[-1]
    assert sample.t_s == pytest.approx(b.autopilot.t_s - STEP_S)
    assert sample.accel_m_s2 == pytest.approx((-0.5, -0.25, 9.794), abs=0.006)
    assert of(RotorSpeeds, inputs)[-1].rpm == [4775] * 4 and not of(Landed, inputs)[-1].landed
    assert of(Aid, inputs)[-1].velocity_m_s == pytest.approx((2.0, -1.0, 0.5), abs=1e-6)
    assert "IMU at 200 Hz" in b.session.news[-1]


def test_a_stream_that_does_not_come_is_named(bench):
    autopilot = Autopilot()
    autopilot.denied = {"RAW_IMU", "ESC_TELEMETRY_1_TO_4"}
    assert set(bench(autopilot).findings()) == {"stream_raw_imu", "stream_esc_telemetry_1_to_4"}


def test_px4_is_told_of_samples_that_it_skips(bench):
    assert "passes on 25%" in bench(Autopilot(PX4), imu_rate=50.0).findings()["imu_skips"]


@both
@pytest.mark.parametrize("change", [{"fix": 1}, {"flags": 0b10100101}])
def test_the_aid_stops_at_once_and_comes_back(bench, kind, change):
    b = bench(Autopilot(kind))
    sound = {name: getattr(b.autopilot, name) for name in change}
    vars(b.autopilot).update(change)
    b.run(0.25)
    assert not of(Aid, b.run(5))
    vars(b.autopilot).update(sound)
    assert of(Aid, b.run(3))


def test_it_rides_out_damage_other_systems_a_silence_and_a_reboot(bench):
    b, other = bench(Autopilot(system=7)), Autopilot(system=2)
    other.every["RAW_IMU"], other.accel = 1, (9.0, 9.0, 9.0)

    def noise(data):
        is_hit = b.autopilot.steps % 50 == 0
        return other.step() + (data[:12] + b"\xfd\x09junk" + data[14:] if is_hit else data)

    samples = of(ImuSample, b.run(3, noise))
    assert len(samples) > 500 and {each.accel_m_s2 for each in samples} == {samples[0].accel_m_s2}
    assert "system 2" in b.findings()["other_systems"] and b.session.link.damaged > 5
    b.run(4, lambda _: b"")
    assert "the link is lost" in b.findings()["link_silent"]
    b.autopilot.reboot()
    assert of(ImuSample, b.run(8))[-1].t_s < 10 and set(b.findings()) == {"other_systems"}
    assert len(of(ImuSample, b.run(1))) == 200


def test_ardupilot_is_fed_from_the_start_with_its_own_rate_of_climb(bench):
    b = bench(Autopilot(), feedback=True)
    b.autopilot.velocity = (0.0, 0.0, -2.0)
    b.autopilot.heard.clear()
    b.run(2)
    deltas = b.autopilot.got("VISION_POSITION_DELTA")
    u, v, w = (each / deltas[-1].time_delta_usec * 1e6 for each in deltas[-1].position_delta)
    assert 35 <= len(deltas) <= 40 and deltas[-1].confidence == pytest.approx(75)
    assert (u, v, 0.051 * u - 0.0255 * v + w) == pytest.approx((1.0, 0.5, -2.0), abs=0.01)
    b.autopilot.fix = 1
    b.run(5)
    assert not b.switches() and not b.findings().keys() - {"no_fix"}


@pytest.mark.parametrize(
    ("wrong", "words", "is_fed"),
    [
        ({"EK3_SRC_OPTIONS": 1}, "EK3_SRC_OPTIONS to 0 (it is 1)", False),
        ({"EK3_SRC1_VELXY": 6}, "EK3_SRC1_VELXY to 3", False),
        ({"EK3_SRC_OPTIONS": None}, "EK3_SRC_OPTIONS cannot be read", False),
        ({"VISO_TYPE": 0, "EK3_SRC2_YAW": 0}, "VISO_TYPE to 1 (it is 0), EK3_SRC2_YAW to 1", True),
    ],
)
def test_wrong_parameters_are_named_and_nothing_is_switched(bench, wrong, words, is_fed):
    b = bench(Autopilot(**wrong), feedback=True, switch_source=True)
    b.autopilot.fix = 1
    b.run(3)
    assert words in " ".join(b.findings().values()) and not b.switches()
    assert bool(b.autopilot.got("VISION_POSITION_DELTA")) == is_fed


def test_a_parameter_that_turns_unsafe_stops_the_feed(bench):
    b = bench(Autopilot(), feedback=True)
    b.autopilot.parameters["EK3_SRC_OPTIONS"] = 1
    b.run(10)
    b.autopilot.heard.clear()
    b.run(1)
    assert not b.autopilot.got("VISION_POSITION_DELTA")


@both
@pytest.mark.parametrize("flaw", [{"variance": 10.1}, {"variance": math.nan}, {"age_s": 0.5}])
def test_a_stale_or_unsure_estimate_is_not_sent(bench, kind, flaw):
    b = bench(Autopilot(kind), feedback=True, switch_source=True)
    vars(b).update(flaw)
    b.run(0.1)
    b.autopilot.fix, b.autopilot.heard = 1, []
    b.run(3)
    assert not b.autopilot.got("VISION_POSITION_DELTA") + b.autopilot.got("ODOMETRY")
    assert not b.switches() and "feedback_withheld" in b.findings()


def test_it_switches_once_and_back_once_while_the_fix_flickers(bench):
    b = bench(Autopilot(), feedback=True, switch_source=True)
    b.autopilot.fix = 1
    b.run(0.5)
    b.autopilot.fix = 3
    b.run(3)
    assert not b.switches()
    lost_s = b.autopilot.t_s
    for fix in (1, 3) * 3:
        b.autopilot.fix = fix
        inputs = b.run(4)
    assert not of(Aid, inputs + b.run(8.5)), "on our velocity, its own is no aid"
    assert of(Aid, b.run(2))
    expected = [(2, pytest.approx(lost_s + 1, abs=0.2)), (1, pytest.approx(lost_s + 30, abs=0.2))]
    assert b.switches() == expected


def test_it_switches_back_when_it_ends(bench):
    b = bench(Autopilot(), feedback=True, switch_source=True)
    b.autopilot.fix = 1
    b.run(2)
    b.session.close()
    b.autopilot.step(b.wire.take())
    assert [each for each, _ in b.switches()] == [2, 1]


def test_after_the_pilots_own_switch_the_autopilots_velocity_is_no_aid(bench):
    b = bench(Autopilot(), feedback=True)
    b.autopilot.flags = 0b101111  # a relative position, and no absolute one
    b.run(0.25)
    assert not of(Aid, b.run(2))


def test_px4_is_fed_a_body_velocity_and_only_in_an_outage(bench):
    b = bench(Autopilot(PX4, EKF2_EV_CTRL=15), feedback=True)
    assert not b.autopilot.got("ODOMETRY") and "(it is 15" in b.findings()["feedback_setup"]
    b.autopilot.fix = 0
    b.run(3)
    m = b.autopilot.got("ODOMETRY")[-1]
    assert (m.child_frame_id, m.vx, m.vy) == (mavlink.MAV_FRAME_BODY_FRD, 1.0, 0.5)
    assert math.isnan(m.x) and math.isnan(m.q[0]) and m.velocity_covariance[11] >= 100
    assert m.velocity_covariance[0] == m.velocity_covariance[6] == pytest.approx(0.09)
    b.autopilot.fix = 3
    assert not of(Aid, b.run(12.5)) and not b.switches()
    assert b.autopilot.t_s - b.autopilot.got("ODOMETRY")[-1].at_s == pytest.approx(2.5, abs=0.3)


@pytest.mark.parametrize("connection", ["", "/bin/sh", "flight.tlog", "tcp:host", "udp:a:99999"])
def test_a_connection_is_a_port_and_never_a_file_or_a_program(connection):
    with pytest.raises(InputError, match="connection cannot be"):
        Link(connection, 57600)


def heartbeat_over(link, send):
    deadline_s = time.monotonic() + 20
    while time.monotonic() < deadline_s:
        send(Autopilot().step())
        if messages := link.receive(0.05):
            return messages[0].get_type()
    return link.trouble


def test_a_tcp_link_is_opened_again():
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = Link(f"tcp:127.0.0.1:{server.getsockname()[1]}", 57600)
        server.settimeout(0.05)
        for _ in range(2):
            peer = None
            while peer is None:
                link.receive(0.05)
                try:
                    peer = server.accept()[0]
                except TimeoutError:
                    continue
            with peer:
                assert heartbeat_over(link, peer.sendall) == "HEARTBEAT"
        link.close()


def test_a_serial_port():
    pytest.importorskip("serial", reason="pyserial is not installed")
    ours, theirs = os.openpty()
    link = Link(f"{os.ttyname(theirs)},115200", 57600)
    link.receive(0.0)
    assert heartbeat_over(link, lambda data: os.write(ours, data)) == "HEARTBEAT"
    os.close(ours)
    link.receive(0.1)
    assert link.trouble
    os.close(theirs)
