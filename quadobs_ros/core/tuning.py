"""The constants of the first release's observer, for programs that still pass them.

`filter.noise.Noise` replaces them, and goes to the Estimator in the same place.
"""

import dataclasses
import warnings
from dataclasses import dataclass

from quadobs_ros.core.filter.noise import Noise

COUNTERPARTS = {
    "gust_memory_s": "gust_s",
    "bias_prior_rad_s": "gyro_bias_rad_s",
    "bias_walk_rad_s_rts": "gyro_bias_rad_s_rts",
    "climb_m_s": "climb_m_s",
    "climb_memory_s": "climb_s",
    "noise_memory_s": "roughness_memory_s",
}


@dataclass(frozen=True, slots=True)
class Tuning:
    start_gain: float = 3.3
    vertical_start_share: float = 0.3
    vertical_gain_1_s: float = 0.08
    take_off_rad: float = 0.005
    boost_exponent: float = 0.55
    drift_band_s: float = 0.23
    noise_band_s: float = 0.15
    drift_rise_s: float = 0.67
    drift_fall_s: float = 4.8
    noise_memory_s: float = 8.0
    noise_weight: float = 8.9
    noise_floor_m_s: float = 0.02
    noise_per_speed: float = 0.007
    noise_per_speed2_s_m: float = 0.003
    calm_m_s: float = 0.6
    gust_exponent: float = 0.31
    gust_drift_exponent: float = 0.19
    gust_gain_1_s: float = 0.3
    gust_memory_s: float = 1.0
    jolt_m_s2: float = 0.5
    jolt_sigmas: float = 7.4
    lost_m_s: float = 2.0
    lost_per_speed: float = 1.3
    lost_sigmas: float = 3.2
    lost_rad: float = 0.16
    lost_after_s: float = 0.47
    bias_prior_rad_s: float = 0.014
    bias_walk_rad_s_rts: float = 0.00013
    climb_m_s: float = 1.0
    climb_memory_s: float = 12.0
    scale_incoherence: float = 0.015
    scale_sampling_s: float = 0.015
    scale_excitation_m2_s: float = 0.0023
    scale_settling_s: float = 0.42

    def noise(self) -> Noise:
        """A changed constant changes its counterpart in proportion. Others draw one warning."""
        ratios = {f.name: getattr(self, f.name) / f.default for f in dataclasses.fields(self)}
        if unused := [name for name in ratios if ratios[name] != 1 and name not in COUNTERPARTS]:
            cause = f"Tuning's {', '.join(unused)} no longer act: the filter's covariance does that"
            warnings.warn(f"{cause}, from core.filter.noise.Noise", FutureWarning, stacklevel=3)
        usual = Noise()
        return Noise(
            **{new: ratios[old] * getattr(usual, new) for old, new in COUNTERPARTS.items()}
        )
