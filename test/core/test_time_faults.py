"""Stamps as real drivers, links and bag players give them."""

import math

import pytest
from steady import CRUISE, HOVER, ROTORS, STILL, angles_deg, assert_cruise

from quadobs_ros.core.estimate import Phase


def test_zero_stamps_give_no_estimate_and_say_so(feeder):
    answers = [feeder.sample(HOVER, (0.1, 0.0, 0.0), t_s=0.0) for _ in range(400)]
    assert not any(answer and answer.valid for answer in answers)
    assert not any(answers[1:])
    assert feeder.health.phase == Phase.FAULT
    assert "stamps are zero" in feeder.findings["repeated_stamp"]


def test_repeated_stamps_are_counted_and_reset_nothing(feeder):
    feeder.fly(20)
    start_s = feeder.t_s
    for offset_s in (0.0, 0.005, 0.005, 0.015, 0.015):
        feeder.sample(t_s=start_s + offset_s)
    stamps = [estimate.t_s for estimate in feeder.estimates]
    assert stamps == sorted(set(stamps))
    assert feeder.health.counts["repeated_stamp"] == 2
    assert_cruise(feeder.estimates[-1])


def test_a_sample_out_of_order_is_dropped_and_the_state_kept(feeder):
    feeder.fly(20)
    answers = [feeder.sample(t_s=feeder.t_s + offset_s) for offset_s in (0.01, 0.015, 0.012, 0.02)]
    assert [answer is not None for answer in answers] == [True, True, False, True]
    assert feeder.health.counts["reordered"] == 1
    assert_cruise(answers[-1])


@pytest.mark.parametrize("t_s", [0.0, -5.0, 1.7e9, 1e300, math.inf, math.nan])
def test_one_wild_stamp_costs_only_its_sample(feeder, t_s):
    feeder.fly(20)
    assert feeder.sample(t_s=t_s) is None
    assert_cruise(feeder.fly(0.01))
    assert len(feeder.findings) == 1


def test_a_bag_loop_resets_once_and_repeats_the_first_pass(feeder):
    feeder.fly(10)
    first, feeder.estimates, feeder.t_s = feeder.estimates, [], 100.0
    feeder.fly(10)
    assert feeder.estimates == first
    assert feeder.health.counts["time_reversed"] == 1


def test_a_bag_loop_forgets_the_rotor_speeds(feeder):
    assert feeder.fly(10, rotors=(600.0,) * 4).drag_1_s == pytest.approx(0.3)
    feeder.t_s = 100.0
    assert feeder.fly(0.1, rotors=None).drag_1_s == 0.25


def test_a_leap_of_the_clock_is_not_integrated(feeder):
    feeder.fly(10, HOVER, (0.001, 0.0, 0.0))
    feeder.t_s, feeder.estimates = 1.7e9, []
    assert feeder.fly(5, HOVER, (0.001, 0.0, 0.0)).valid
    assert max(math.hypot(*angles_deg(estimate)) for estimate in feeder.estimates) < 1.0
    assert list(feeder.findings) == ["gap"]
    assert feeder.health.counts["gap"] == 1


@pytest.mark.parametrize("gap_s", [0.1, 0.3, 1.0])
def test_a_gap_is_reported_and_the_uncertainty_grows(feeder, gap_s):
    before = feeder.fly(30)
    feeder.t_s += gap_s
    after = feeder.fly(0.01)
    assert after.tilt_variance_rad2 > 1.5 * before.tilt_variance_rad2
    assert after.velocity_variance_m2_s2 > before.velocity_variance_m2_s2
    assert f"gap of {gap_s:g}" in feeder.findings["gap"]
    assert_cruise(feeder.fly(5))


@pytest.mark.parametrize("hz", [25, 2])
def test_a_slow_imu_with_slower_rotors(feeder, hz):
    for _ in range(30):
        feeder.estimator.hold_rotor_speeds(feeder.t_s, ROTORS)
        estimate = feeder.fly(1, CRUISE, STILL, rotors=None, hz=hz)
    assert feeder.health.imu_rate_hz == pytest.approx(hz)
    if hz == 25:
        assert_cruise(estimate)
        assert not feeder.findings
    else:
        assert not any(estimate.valid for estimate in feeder.estimates)
        assert math.hypot(estimate.u_m_s, estimate.v_m_s) < 5
        assert "the IMU rate is 2 Hz" in feeder.findings["imu_slow"]


def test_rotor_stamps_on_another_clock_are_used_and_reported(feeder):
    estimate = feeder.fly(20, (-0.6, -0.3, 9.787), rotors=(600.0,) * 4, rotor_offset_s=-12.0)
    assert (estimate.u_m_s, estimate.v_m_s) == pytest.approx((2.0, 1.0), abs=0.05)
    assert "-12 s" in feeder.findings["rotor_clock"]


def test_stamps_in_the_wrong_unit_are_named(feeder):
    assert not feeder.fly(0.005, hz=200_000).valid
    assert "200000 Hz" in feeder.findings["imu_fast"]


def test_a_gap_does_not_change_the_reported_rate(feeder):
    feeder.fly(5)
    feeder.t_s += 0.3
    for _ in range(100):
        feeder.fly(0.005)
        assert feeder.health.imu_rate_hz == pytest.approx(200, rel=0.01)
    assert feeder.health.counts["gap"] == 1


def test_the_winged_flag_does_not_outlive_a_reversal_of_time(feeder):
    feeder.estimator.hold_winged(True)
    assert not feeder.fly(5).valid
    feeder.t_s -= 50.0
    assert feeder.fly(10).valid and feeder.health.counts["time_reversed"] == 1
