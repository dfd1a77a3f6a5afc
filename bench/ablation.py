"""What each part of the filter and each rule of the monitors gives: the errors without it."""

import argparse
from dataclasses import replace
from typing import Any

from bench import rules
from bench.cases import all_cases, errors, summary
from bench.vehicles import add_flights_argument, markdown_table
from quadobs_ros.core.filter.noise import Noise

KINDS = ("calibrated", "uncalibrated", "mid-air", "gyro bias", "outdoors", "start", "long climb")
ZEROS = (0.0, 0.0, 0.0)
NEVER = 1e6
# Parameters and constants that turn each part off.
PARTS: dict[str, tuple[dict[str, Any], dict[str, float]]] = {
    "nothing": ({}, {}),
    "the second filter": ({}, {"handicap_1_s": NEVER}),
    "its handicap": ({}, {"handicap_1_s": 0.0, "rough_handicap_1_s": 0.0}),
    "noise from vibration": (
        {},
        dict.fromkeys(
            ("gyro_aliasing", "accel_per_vibration", "accel_z_per_vibration", "drag_per_vibration"),
            0.0,
        ),
    ),
    "noise from roughness": ({}, {"drag_per_roughness": 0.0, "gyro_per_roughness_s_m": 0.0}),
    "gusts": ({}, {"gust_per_drag": 0.0, "gust_per_roughness_rthz": 0.0}),
    "smooth gusts": ({}, {"gust_growth_1_s": 0.0}),
    "noise from a change of thrust": ({}, {"drag_per_thrust_change_rts": 0.0}),
    "the wind": ({}, {"wind_m_s": 0.0, "wind_per_airspeed": 0.0, "wind_m_s_rts": 0.0}),
    "the gyro's scale": ({}, {"gyro_scale": 0.0}),
    "learning the drag": ({"drag_uncertainty": 0.0}, {}),
    "learning the intercept": ({}, {"intercept_share": 0.0}),
    "the lasting climb rate": ({}, {"climb_m_s": 0.0, "measured_climb_m_s": 0.0}),
    "the second-order term of η": ({}, {"second_order": 0.0}),
    "drag per axis": ({"drag_anisotropy": 0.0}, {}),
    "the calibrated intercept": ({"drag_intercept": ZEROS[:2]}, {}),
    "mounting and accelerometer offset": ({"imu_mounting": ZEROS, "accel_bias": ZEROS}, {}),
    "lever arm and rotor height": ({"imu_position": ZEROS, "rotor_height": 0.0}, {}),
    "climb coupling": ({"drag_climb_coupling": ZEROS[:2]}, {}),
    "body drag": ({"body_drag": 0.0}, {"body_drag_1_m": 0.0}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_flights_argument(parser)
    cases = [
        c for c in all_cases(parser.parse_args().flights) if c.kind in KINDS and not c.calibrates
    ]
    kinds = [kind for kind in KINDS if any(case.kind == kind for case in cases)]
    rows = []
    for part, (parameters, constants) in PARTS.items():
        changed = [replace(case, config=case.config.updated(parameters)) for case in cases]
        means = summary(errors(changed, Noise(**constants)))
        rows.append([part, *("{:.2f} / {:.3f}".format(*means[kind]) for kind in kinds)])
    print("Tilt (°) / velocity (m/s), geometric mean over vehicles\n")
    print(markdown_table(["Without", *kinds], rows), end="\n\n")
    print(rules.ablation_table())


if __name__ == "__main__":
    main()
