"""Wrong gyro axes and a wrong gyro unit are found outside the loop, and a sound gyro is not."""

import re
from dataclasses import replace

import numpy as np
import pytest

from quadobs_ros import cli, quaternions
from quadobs_ros.analysis.conclusion import conclusion
from quadobs_ros.analysis.diagnosis import AXES, LiveliestStretch, diagnose
from quadobs_ros.analysis.replay import replay
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.health import Severity
from quadobs_ros.core.measurements import GRAVITY_M_S2, Measurements, Readings
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.experiment import simulate

PLAIN = EstimatorConfig()
GENTLE = simulate("random", rate_hz=100, duration_s=20, aggressiveness=0.3)
LIVELY = simulate("random", rate_hz=100, duration_s=20)
SWAPPED = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])


def changed(flight, **fields):
    return replace(flight, measurements=replace(flight.measurements, **fields))


def with_gyro(flight, matrix):
    return changed(flight, gyro_rad_s=flight.measurements.gyro_rad_s @ matrix.T)


@pytest.mark.parametrize("fault", AXES[1:])
def test_the_change_that_is_named_undoes_the_fault(fault):
    finding, changes = diagnose(with_gyro(LIVELY, fault), PLAIN)
    assert (finding.code, finding.severity) == ("gyro_axes", Severity.ERROR)
    assert len(changes) == 1 and np.array_equal(changes[0] @ fault, np.eye(3))


def test_the_change_is_spelled_for_both_kinds_of_axes():
    quarter_turn = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
    cause = diagnose(with_gyro(LIVELY, quarter_turn), PLAIN).finding.cause
    assert cause.endswith("by (y, -x, z) in FLU axes, which is (-y, x, z) in FRD axes")


def test_both_signs_of_z_are_named_if_the_flight_does_not_tell_them_apart():
    plan = replace(trajectories.random(0, 0.3), yaw_rad=np.zeros_like)
    straight = simulate(plan, rate_hz=100, duration_s=20)
    finding = diagnose(with_gyro(straight, np.diag([-1.0, 1.0, 1.0])), PLAIN).finding
    assert finding.cause.endswith("(-x, y, -z) or (-x, y, z)") and "which one" in finding.remedy


def test_only_degrees_are_taken_for_degrees():
    finding = diagnose(with_gyro(GENTLE, np.degrees(np.eye(3))), PLAIN).finding
    assert (finding.code, finding.remedy) == ("gyro_unit", "set gyro_unit to deg/s")
    assert diagnose(with_gyro(GENTLE, 1000 * np.eye(3)), PLAIN).finding is None


@pytest.mark.parametrize("gust_m_s", [0.0, 1.5])
@pytest.mark.parametrize("aggressiveness", [0.05, 0.3, 2.0])
def test_a_sound_flight_is_not_accused(aggressiveness, gust_m_s):
    flight = simulate(
        "random", rate_hz=100, duration_s=20, aggressiveness=aggressiveness, gust_m_s=gust_m_s
    )
    assert diagnose(flight, PLAIN).finding is None


@pytest.mark.parametrize("seed", [102, 146])
def test_a_short_gusty_flight_that_fits_other_axes_by_chance_is_not_accused(seed):
    flight = simulate(
        "random", rate_hz=50, duration_s=6, aggressiveness=0.5, gust_m_s=2.5, seed=seed
    )
    assert diagnose(flight, PLAIN).finding is None


def test_a_sound_log_costs_no_further_run_of_the_filter(monkeypatch):
    monkeypatch.delattr(Estimator, "run")
    assert diagnose(LIVELY, PLAIN).finding is None


@pytest.mark.parametrize("gyro", [np.eye(3), SWAPPED])
def test_tilting_by_hand_is_not_taken_for_flight(gyro):
    t_s = np.arange(0.0, 20.0, 0.01)
    roll_rad, zero = 0.4 * np.sin(0.8 * t_s), np.zeros_like(t_s)
    accel = GRAVITY_M_S2 * np.column_stack([zero, np.sin(roll_rad), np.cos(roll_rad)])
    rate = np.column_stack([np.gradient(roll_rad, t_s), zero, zero])
    stretch = LiveliestStretch(PLAIN)
    stretch.add(Flight("held", Measurements(t_s, accel, rate @ gyro.T)))
    assert not len(stretch.rows)


def test_flight_on_a_wing_is_not_judged():
    winged = Readings(np.zeros(1, np.int64), np.zeros(1), np.ones((1, 1)))
    assert diagnose(changed(with_gyro(GENTLE, SWAPPED), winged=winged), PLAIN).finding is None


def test_a_log_in_short_parts_with_bad_samples_is_judged_without_compiling(monkeypatch):
    flight, stretch = with_gyro(LIVELY, SWAPPED), LiveliestStretch(PLAIN)
    flight.measurements.gyro_rad_s[::97] = np.nan, np.inf, -np.inf
    for start in range(0, len(flight.measurements) + 300, 300):  # the last part is empty
        stretch.add(flight.between(start, start + 300))
    assert np.ptp(stretch.rows[:, 0]) == pytest.approx(15.0, abs=0.3)
    run, asked = Estimator.run, set()
    monkeypatch.setattr(
        Estimator, "run", lambda self, m, compiled: asked.add(compiled) or run(self, m, False)
    )
    assert np.array_equal(stretch.diagnosis().changes, [SWAPPED]) and asked == {False}


@pytest.mark.parametrize("observer", ["extended", "paper"])
def test_replay_does_not_rely_on_a_gentle_flight_with_wrong_axes(observer):
    run = replay(with_gyro(GENTLE, SWAPPED), EstimatorConfig(observer=observer))
    codes, found = [each.code for each in run.health.findings], conclusion(run)
    assert codes[0] == "gyro_axes" and codes.count("gyro_axes") == 1
    assert found.verdict.startswith("Do not rely") and "(y, x, -z)" in found.verdict


def test_the_report_names_the_change(tmp_path):
    log, report = tmp_path / "log.csv", tmp_path / "report.html"
    write_flight_csv(log, with_gyro(GENTLE, SWAPPED))
    assert cli.main(["replay", str(log), "--report", str(report)]) == 0
    assert "(y, x, -z)" in report.read_text()


@pytest.mark.parametrize("pitch_rad", [0.0, 1.4])
def test_calibrate_refuses_wrong_axes_in_one_line_however_the_imu_lies(tmp_path, capsys, pitch_rad):
    pytest.importorskip("scipy", reason="SciPy is not installed")
    turn, m = (
        quaternions.to_body(quaternions.from_euler(0.0, pitch_rad, 0.0), np.eye(3)),
        GENTLE.measurements,
    )
    flight = changed(GENTLE, accel_m_s2=m.accel_m_s2 @ turn, gyro_rad_s=m.gyro_rad_s @ turn)
    log, out = tmp_path / "log.csv", tmp_path / "vehicle.yaml"
    write_flight_csv(log, with_gyro(flight, SWAPPED))
    assert cli.main(["calibrate", str(log), "--out", str(out)]) == 2 and not out.exists()
    assert re.fullmatch(r".*log\.csv: the gyro's axes .*\(y, x, -z\).*\n", capsys.readouterr().err)
