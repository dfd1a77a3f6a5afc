"""A remedy must work. The Estimator words its own without knowing how its input was read."""

import re
from collections.abc import Collection
from dataclasses import replace

from quadobs_ros.core.health import Finding
from quadobs_ros.core.parameters import Settings

IMU_UNITS = ("imu_axes", "accel_unit", "gyro_unit")
AUTOPILOTS_OWN = (*IMU_UNITS, "aid_axes")  # what an autopilot's log settles by itself


def settled_by(imu_type: str) -> tuple[str, ...]:
    """The parameters that do nothing to a message of this type."""
    if imu_type.endswith("/SensorCombined"):
        return IMU_UNITS
    return IMU_UNITS[:1] if imu_type.endswith("/LogDataGeneric") else ()


def workable(finding: Finding, config: Settings, settled: Collection[str]) -> Finding:
    """With no advice to set what is set already, or what the input settles by itself."""
    remedy, reasons = finding.remedy, []
    if getattr(config, "imu_axes", "") == "frd":  # and z points down all the same
        remedy = remedy.replace("imu_axes to frd", "imu_axes to flu")
    if getattr(config, "is_calibrated", False):
        remedy = remedy.replace("run `quadobs calibrate`", "calibrate again if the vehicle changed")
    kept = []
    for clause in re.split(r"(?=, (?:and|or) )", remedy):
        fixed = [name for name in settled if name in clause]
        advice = re.search(r"(\w+) to (\S+)$", clause)
        if fixed:
            reasons.append(f"{fixed[0]} does nothing to this input, which states its own")
        elif advice and getattr(config, advice[1], None) == advice[2]:
            reasons.append(f"{advice[1]} is {advice[2]} already")
        else:
            kept.append(clause)
    if not kept:
        return replace(finding, remedy=f"check the sensor and its driver: {reasons[0]}")
    return replace(finding, remedy=re.sub("^, (or |and )(set )?", "set ", "".join(kept)))
