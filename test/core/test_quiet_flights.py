"""An ordinary flight draws no finding, and the same signs in mid-air still do."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from steady import CRUISE, HOVER, ROTORS

from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.calibration import calibrate
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate

LOGS = Path(__file__).resolve().parents[3] / "shared" / "logs"
STOPPED = (0.0,) * 4


def bump(feeder):
    feeder.fly(0.005, (0.0, 0.0, 40.0))
    feeder.fly(0.15, (3.0, -2.0, 11.0))


def one_rotor_stops(feeder):
    feeder.fly(1, HOVER, rotors=(0.0, 500.0, 500.0, 500.0))


@pytest.mark.parametrize(
    ("sign", "code"), [(bump, "jolt"), (one_rotor_stops, "rotor_reading_lost")]
)
@pytest.mark.parametrize("lands", [True, False])
def test_what_a_touchdown_causes_counts_only_if_the_vehicle_flies_on(feeder, sign, code, lands):
    feeder.fly(10, HOVER)
    sign(feeder)
    feeder.estimator.hold_landed(lands)
    assert feeder.fly(6, HOVER, rotors=STOPPED if lands else ROTORS).valid
    assert not feeder.findings if lands else code in feeder.findings


def test_a_landing_excuses_a_spike_but_does_not_lower_its_count(feeder):
    feeder.fly(10, HOVER)
    feeder.fly(0.005, (150.0, 0.0, 9.81))
    feeder.fly(0.2, HOVER)
    assert feeder.health.counts["spike"] == 1
    feeder.estimator.hold_landed(True)
    for _ in range(60):
        feeder.fly(0.1, HOVER, rotors=STOPPED)
        assert feeder.health.counts["spike"] == 1
    assert feeder.health.phase == Phase.GROUND and "spike" not in feeder.findings


@pytest.mark.parametrize("wind_m_s", [3.0, 10.0])
def test_a_landing_out_of_the_wind_is_a_landing(wind_m_s):
    flight = simulate("whole_flight", duration_s=40, rate_hz=100, wind_m_s=(wind_m_s, 1.0))
    estimator = Estimator(EstimatorConfig(**TRUE_CONFIG))
    estimates = estimator.run(flight.measurements, compiled=False)
    assert estimates.valid[-100:].all() and (estimates.column("phase")[-100:] == Phase.GROUND).all()
    assert not estimator.health().findings


def test_a_pause_between_flights_is_no_gap(feeder):
    feeder.fly(3, HOVER, rotors=STOPPED)
    feeder.t_s += 300.0
    assert feeder.fly(3, HOVER, rotors=STOPPED).valid
    assert not feeder.findings


def test_stalls_that_keep_coming_are_reported_on_the_ground_too(feeder):
    for _ in range(4):
        feeder.fly(1, HOVER, rotors=STOPPED)
        feeder.t_s += 0.1
    assert "gap" in feeder.findings


def test_escs_that_fall_silent_on_the_ground_are_not_missed(feeder):
    feeder.fly(5, CRUISE)
    feeder.estimator.hold_landed(True)
    feeder.fly(1, HOVER, rotors=STOPPED)
    feeder.fly(5, HOVER, rotors=None)
    assert not feeder.findings


@pytest.mark.parametrize(("uncertainty", "codes"), [(0.4, []), (0.1, ["drag_scale"])])
def test_another_drag_is_news_only_against_a_calibration(uncertainty, codes):
    config = EstimatorConfig(drag_coefficient=0.45, drag_uncertainty=uncertainty)
    estimator = Estimator(config)
    estimator.run(simulate("random", rate_hz=100, biases=False).measurements, compiled=False)
    assert [finding.code for finding in estimator.health().findings] == codes


@pytest.mark.parametrize(
    "axes",
    [
        np.diag([1, -1, -1]),
        np.diag([-1, -1, 1]),
        [[0, 1, 0], [1, 0, 0], [0, 0, -1]],
        [[0, -1, 0], [1, 0, 0], [0, 0, 1]],
    ],
    ids=["z down", "half a turn", "swapped", "a quarter turn"],
)
def test_a_gyro_with_other_axes_is_named_and_not_valid(axes):
    m = simulate("random", rate_hz=100, duration_s=20, biases=False).measurements
    estimator = Estimator(EstimatorConfig(**TRUE_CONFIG))
    estimates = estimator.run(replace(m, gyro_rad_s=m.gyro_rad_s @ np.transpose(axes)), False)
    assert not estimates.valid[estimates.t_s > 5].any()
    assert "gyro_axes" in [finding.code for finding in estimator.health().findings]


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("ardu_circles.bin", ""),
        ("ardu_shuttle.bin", ""),
        ("px4_climb.ulg", ""),
        ("px4_f450.ulg", ""),
        ("px4_hover_no_gps.ulg", ""),
        ("px4_octo.ulg", ""),
        ("px4_sitl.ulg", ""),
        ("px4_spinning.ulg", ""),
        ("px4_wander.ulg", ""),
        ("quiver_manual.bin", ""),
        ("quiver_mission.bin", ""),
        ("arducopter_3.3.bin", "carried no_thrust pushed spike"),  # it ends on its back
        ("crazyflie_slung_load.csv", "drag_scale misfit pushed"),
    ],
)
def test_the_findings_of_real_logs(name, codes):
    if not (LOGS / name).exists():
        pytest.skip("the real logs are not in ../shared/logs")
    pytest.importorskip("pyulog", reason="the readers of logs are not installed")
    estimator = Estimator()
    estimator.run(read_log(LOGS / name).measurements, compiled=False)
    assert sorted(finding.code for finding in estimator.health().findings) == codes.split()


def test_a_fast_dive_is_no_jolt_and_its_rotor_speeds_do_no_harm():
    if not (LOGS / "px4_fast_outdoor.ulg").exists():
        pytest.skip("the real logs are not in ../shared/logs")
    pytest.importorskip("pyulog", reason="the readers of logs are not installed")
    flight = read_log(LOGS / "px4_fast_outdoor.ulg")
    config = EstimatorConfig(**calibrate([flight], EstimatorConfig()).values)
    t_s = flight.measurements.t_s
    estimator = Estimator(config)
    estimates = estimator.run(flight.measurements, compiled=False)
    assert min(each.times_s[0] for each in estimator.health().findings) > 114  # its crash
    assert scoring.valid_share(estimates, (t_s > 51) & (t_s < 113)) == 1
    assert scoring.score(flight, estimates, (t_s > 51) & (t_s < 113)).tilt_deg < 1.45
    assert not estimates.valid[(estimates.t_s > 116) & (estimates.t_s < 123.4)].any()  # it is down
