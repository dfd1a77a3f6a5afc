"""A few of the benchmark's random vehicles, which have nothing wrong and must raise no alarm."""

import pytest

pytest.importorskip("scipy", reason="SciPy is not installed")

from bench import fleet, random_vehicles
from quadobs_ros.core.monitor.limits import Limits

SEEDS = [3, 12, 16, 19, 23, 28, 41, 70]


def test_these_seeds_have_every_hardship():
    airframes = [random_vehicles.draw(seed) for seed in SEEDS]
    assert any(each.rotors == 6 and each.has_rotor_speeds for each in airframes)
    assert any(each.rate_hz == 25 for each in airframes)
    assert any(each.gyro_bias_rad_s == 0.08 for each in airframes)
    for name in ("races", "shakes_on_ground", "has_aid", "has_landed_flag", "has_rotor_speeds"):
        assert {bool(getattr(each, name)) for each in airframes} == {True, False}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sound_vehicle_is_valid_and_honest_from_take_off_to_landing(seed):
    outcome = fleet.outcome(seed)
    assert (outcome.resets, outcome.has_error, outcome.lands) == (0, False, True)
    assert outcome.not_valid < 0.015 and outcome.outside < 0.1 and outcome.aid_rejected == 0
    assert outcome.ground_tilt_deg < 1.5


def test_a_gate_that_is_too_tight_shows_as_false_alarms():
    outcome = fleet.outcome(12, limits=Limits(drag_sigmas=0.3, drag_margin_m_s2=0.02))
    assert outcome.resets and outcome.has_error and outcome.not_valid > 0.1
