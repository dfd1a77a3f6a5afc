"""sim_node into observer_node over DDS: the launch tests' scenarios, without launch."""

from pathlib import Path

import numpy as np
import pytest
import scenarios

from quadobs_ros import cli, quaternions
from quadobs_ros.analysis.scoring import angle_rad, rms
from quadobs_ros.config import Config, config_folder
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.nodes.processes import node_command
from quadobs_ros.sim.experiment import RESTART_S, RESTART_STATE, TRUE_CONFIG, simulate

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from quadobs_ros.nodes.flying import fly

FLIGHTS = Path(__file__).parents[3] / "shared" / "flights"
VEHICLES = {
    "blackbird": {"drag_coefficient": 0.37, "hover_rotor_speed": 1163.0},
    "crazyflie_brushless": {"drag_coefficient": 0.351, "hover_rotor_speed": 1575.0},
    "crazyflie_pwm": {"drag_coefficient": 0.42},
    "dido": {"drag_coefficient": 0.31, "hover_rotor_speed": 1555.0},
}
PLAYED_HZ = 1000


def test_the_papers_experiment(network):
    """`fly` also fails unless sim_node ends by itself, and every node with status 0."""
    paper = {"config": str(config_folder() / "paper.yaml"), "use_sim_time": True}
    observers = {"paper": paper, "extended": TRUE_CONFIG}
    flown = fly(observers, scenarios.SIM | {"publish_clock": True}, 10, network)
    scenarios.check_paper_errors(flown, "paper")
    scenarios.check_recovery(flown, "paper")

    m = simulate(rate_hz=200, duration_s=12).measurements
    estimator, restart = Estimator(Config(**TRUE_CONFIG)), round(RESTART_S * 200)
    estimator.run(m.between(0, restart))
    estimator.set_state(*RESTART_STATE)
    expected = estimator.run(m.between(restart, len(m))).eta
    np.testing.assert_allclose(flown.eta["extended"][restart:, 1:], expected, rtol=0, atol=1e-6)


def test_a_log_gives_the_numbers_of_replay(network, tmp_path):
    log, config = scenarios.write_frd_log(tmp_path)
    sim = {"file": str(log), "config": str(config), "speed": 5}
    flown = fly({"quadobs": TRUE_CONFIG}, sim, 10, network)
    scenarios.check_same_as_replay(flown, "quadobs", log, ["--config", str(config)])


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_a_real_flight_is_answered_throughout_with_the_numbers_of_replay(network, vehicle):
    logs = sorted((FLIGHTS / vehicle / "evaluate").glob("*.csv"), key=lambda p: p.stat().st_size)
    if not logs:
        pytest.skip(f"the real flights are not in {FLIGHTS}")
    t_s = read_log(logs[0], Config()).measurements.t_s
    sim = {"file": str(logs[0]), "speed": float(PLAYED_HZ * (t_s[-1] - t_s[0]) / len(t_s))}
    flown = fly({"quadobs": VEHICLES[vehicle]}, sim, len(t_s) / PLAYED_HZ, network)
    assert len(flown.eta["quadobs"]) == len(t_s)
    options = [f"--set={name}={value}" for name, value in VEHICLES[vehicle].items()]
    scenarios.check_same_as_replay(flown, "quadobs", logs[0], options)


def test_a_real_flight_is_answered_with_a_small_error_of_the_tilt(network):
    log = FLIGHTS / "crazyflie_brushed" / "evaluate" / "jana03.csv"
    if not log.exists():
        pytest.skip(f"the real flights are not in {FLIGHTS}")
    flight, vehicle = (
        read_log(log, Config()),
        {"drag_coefficient": 0.45, "hover_rotor_speed": 2070.0},
    )
    t_s = flight.measurements.t_s
    sim = {"file": str(log), "speed": float(PLAYED_HZ * (t_s[-1] - t_s[0]) / len(t_s))}
    flown = fly({"quadobs": vehicle}, sim, len(t_s) / PLAYED_HZ, network)
    options = [f"--set={name}={value}" for name, value in vehicle.items()]
    scenarios.check_same_as_replay(flown, "quadobs", log, options)
    true_eta = quaternions.to_body(flight.reference.orientation_wxyz, quaternions.UP)
    tilt_deg = np.degrees(angle_rad(flown.eta["quadobs"][:, 1:], true_eta))
    assert rms(tilt_deg[t_s > t_s[0] + 2]) < 2.0  # the true tilt is about 10° RMS


def test_an_outdoor_flight_gives_the_numbers_of_replay(network):
    log = FLIGHTS.with_name("outdoor") / "ardu_shuttle.csv"
    if not log.exists():
        pytest.skip(f"the real flights are not in {log.parent}")
    flown = fly(
        {"quadobs": {"landed_topic": "landed"}}, {"file": str(log), "speed": 15.0}, 10, network
    )
    scenarios.check_same_as_replay(flown, "quadobs", log, [])


def test_a_node_that_fails_is_reported_with_its_words(network):
    with pytest.raises(InputError, match=r"sim_node ended with status 2: .*absent\.csv"):
        fly({"quadobs": {}}, {"file": "absent.csv"}, 1, network)


def test_sim_node_gives_up_on_a_subscriber_that_never_comes(rig):
    child = rig.spawn(node_command("sim_node", {"duration_s": 1, "wait_s": 0.2}, rig.namespace))
    assert child.wait() == 2
    assert f"{rig.namespace}/imu/data_raw lacks a subscriber" in child.output()


def test_the_demo_prints_the_errors_and_ends_with_its_one_page(network, tmp_path, capsys):
    assert cli.main(["demo", "--duration", "11", "--out", str(tmp_path / "demo")]) == 0
    printed, (page,) = capsys.readouterr().out, (tmp_path / "demo").iterdir()
    assert printed.count("m/s; 2200 of 2200 samples answered") == 2
    assert printed.endswith(f"{page}\n")
    first, second = page.read_text(encoding="utf-8").split("GNSS fails")
    assert first.count("<svg") == 8 and "last velocity kept" in second
