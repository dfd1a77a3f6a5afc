"""How little the model is trusted: one set of constants for all vehicles, from bench/tuning.py.

Each is a standard deviation, or a ratio of two. A name in `rts` is per √s and one in `rthz` per
√Hz. They are no parameters; the benchmarks pass other values to measure what each part is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Noise:
    # The gyro. Vibration that is aliased into a window's mean shows in the drag as roughness.
    gyro_rad_s_rthz: float = 0.0005
    gyro_aliasing: float = 1.2  # of its own vibration, times the share that the drag shows
    most_aliasing: float = 0.41  # that share at most, since gusts are rough too
    gyro_per_roughness_s_m: float = 0.05
    gyro_bias_rad_s: float = 0.0038
    gyro_bias_rad_s_rts: float = 3.8e-05
    gyro_bias_at_take_off_rad_s: float = 0.00016
    still_rad_s_rthz: float = 0.0012  # how much a vehicle at rest sways
    gyro_scale: float = 0.003
    fast_rad_s: float = 4.5  # where a spin or a flip begins,
    fast_gyro_scale: float = 0.025  # the scale's error there, as data sheets give it,
    cross_axis_rts: float = 0.002  # and what the other axes then take up, for each rad/s

    # The second filter's gyro is poorer by this much, and the odds against that are so much more
    # with each second. Rough air raises them, since a poor gyro would explain gusts as well.
    poor_gyro_rad_s_rthz: float = 0.008
    poor_gyro_per_rate_rts: float = 0.09
    poor_bias_rad_s: float = 0.028
    poor_bias_rad_s_rts: float = 0.0014
    handicap_1_s: float = 0.55
    rough_handicap_1_s: float = 4.5
    rough_air_m_s2_rthz: float = 0.018
    odds_memory_s: float = 12.0
    longest_log_odds: float = 15.0  # against it
    odds_tails: float = 0.23  # degrees of freedom of Student's t

    accel_m_s2_rthz: float = 0.007
    accel_per_vibration: float = 2.0
    accel_z_per_vibration: float = 4.8
    accel_bias_z_m_s2: float = 0.038

    drag_m_s2_rthz: float = 0.0072
    drag_per_drag_rts: float = 0.016
    drag_per_roughness: float = 1.6
    drag_per_vibration: float = 2.3
    drag_per_misfit_rts: float = 2.2  # a load or a tether, which neither filter explains
    ground_effect_m_s2_rthz: float = 0.048
    roughness_memory_s: float = 14.0
    # The calibration's uncertainties count this much, as misfits pull these terms too.
    scale_share: float = 0.62
    scale_rts: float = 0.015  # without rotor speeds, which tell a change of mass
    intercept_share: float = 0.49
    body_drag_1_m: float = 0.0057  # for a drag_uncertainty of 1

    gust_per_drag: float = 0.05
    gust_per_roughness_rthz: float = 2.9
    gust_s: float = 1.2
    wind_m_s: float = 0.23  # that a take-off rises into,
    wind_per_airspeed: float = 0.91  # or as the drag suggests
    wind_m_s_rts: float = 0.01

    # Once an aid has told the wind. The gustiness is the force of the gusts that it has shown.
    aid_askew_rad: float = 0.018
    aided_wind_m_s: float = 1.7
    aided_wind_m_s_rts: float = 0.024
    aided_wind_per_gustiness_rts: float = 0.25
    aided_gust_s: float = 2.1
    aided_gust_per_gustiness: float = 2.1
    aided_gust_share: float = 0.25  # of the gusts that are expected without one
    # What it teaches must outlast it, so the IMU's slow errors count for more.
    aided_gyro_share: float = 1.3
    aided_gyro_per_rate_rts: float = 0.016
    aided_bias_rad_s_rts: float = 0.0004
    aided_drag_share: float = 0.9
    aided_scale_share: float = 0.32
    aided_body_drag_1_m: float = 0.043
    aided_intercept_share: float = 0.55

    climb_m_s: float = 0.53  # the usual lasting climb rate,
    climb_s: float = 6.1  # how long it lasts,
    bobbing_m_s_rthz: float = 0.55  # and the vertical velocity about it
    measured_climb_m_s: float = 1.3  # in place of the first, where the rotors tell it
    thrust_m_s2_rthz: float = 0.14
    thrust_per_drag_rts: float = 0.5  # fast air adds a lift that the model leaves out
    thrust_per_roughness: float = 1.4

    second_order: float = 19.0  # what linearising |η| = 1 leaves, over the variance of η

    # An IMU that was sampled too slowly has noise that no vibration shows, but roughness does.
    accel_per_roughness: float = 0.7
    # Without rotor speeds, how c changes with the thrust is a guess.
    drag_per_thrust_change_rts: float = 0.5

    # Gusts that are too smooth to show as roughness show in the nominal filter's innovations.
    # Their variance grows at this rate, by what the innovations' mean square has in excess of
    # this share of their expected variance.
    gust_growth_1_s: float = 4.0
    gust_onset: float = 0.35
    smooth_gust_s: float = 15.0
    most_gust_m_s: float = 1.8
