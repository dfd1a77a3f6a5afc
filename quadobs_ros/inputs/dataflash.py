"""ArduPilot's DataFlash log, old and new. Its axes are FRD and NED, whatever the config says."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import MAX_ROTORS, Floats, Measurements, Readings
from quadobs_ros.inputs.aids import aid_from
from quadobs_ros.inputs.arrival import readings_between
from quadobs_ros.inputs.config import OFF, InputConfig, is_on
from quadobs_ros.inputs.dataflash_records import SYNC, Table, read_tables
from quadobs_ros.inputs.dataflash_text import read_text_tables
from quadobs_ros.inputs.fixes import MIN_FIX_TYPE, void_without_fix
from quadobs_ros.inputs.flight import Flight, Reference, ardupilot_mounting
from quadobs_ros.inputs.instances import ImuChoice, warn_of_early_end
from quadobs_ros.inputs.messages import rotor_table
from quadobs_ros.inputs.references import Track, reference_at, resampled
from quadobs_ros.inputs.remedies import AUTOPILOTS_OWN
from quadobs_ros.inputs.text import listed
from quadobs_ros.inputs.units import AXIS_SIGNS

LAND_COMPLETE, NOT_LANDED = 18, 28  # values of EV.Id
HORIZONTAL_VELOCITY_VALID, DEAD_RECKONING = 1 << 1, 1 << 18  # in the EKF's solution status
ESC_TIMEOUT_S = 1.0  # an ESC silent for longer has no reading

OTHER_VEHICLES = ("ArduPlane", "ArduRover", "ArduSub", "Blimp")
MIN_ROTORS = 3  # of a VTOL whose parameters are not in the log
EKFS = ("XKF", "NKF", "EKF")  # the messages' prefix for EKF3, EKF2 and EKF1
OLD_ESCS = tuple(f"ESC{number}" for number in range(1, 9))  # before ESC had an Instance
MESSAGES = {"IMU", "ESC", "EV", "CTUN", "ATT", "GPS", "PARM", "BARO", "MSG", *OLD_ESCS}
MESSAGES |= {prefix + number for prefix in EKFS for number in "14"}


def read_dataflash(path: Path, config: InputConfig) -> Flight:
    warnings: list[str] = []
    with path.open("rb") as file:
        read = read_tables if file.read(len(SYNC)) == SYNC else read_text_tables
    tables, names = read(path, MESSAGES, warnings)
    try:
        imu = tables.pop("IMU")
        if "I" in imu:
            imu = imu.where(ImuChoice(warnings).kept(_time_s(imu), imu["I"]))
        t_s = _time_s(imu)
        accel = _stack(imu, "AccX", "AccY", "AccZ") * AXIS_SIGNS["frd"]
        gyro = _stack(imu, "GyrX", "GyrY", "GyrZ") * AXIS_SIGNS["frd"]
    except KeyError:
        raise InputError(
            f"it has no IMU messages that can be read, only {listed(names, 40)}: "
            "set the IMU bit of LOG_BITMASK"
        ) from None
    for values, health in ((accel, "AH"), (gyro, "GH")):
        if health in imu:
            values[imu[health] == 0] = np.nan

    def optional(what: str, setting: str, read: Callable[[], Any]) -> Any:
        try:
            return read() if setting != OFF else None
        except KeyError as error:
            warnings.append(f"the {what} cannot be read: a message lacks its field {error}")
            return None

    if "ATT" in tables and ("TimeUS" in tables["ATT"] or "TimeMS" in tables["ATT"]):
        warn_of_early_end(t_s, _time_s(tables["ATT"])[-1], warnings)
    rotors = optional("rotor speeds", config.rotor_topic, lambda: _rotors(tables, imu, config))
    landed = optional("landings", config.landed_topic, lambda: _landed(tables, imu))
    aided, referenced = is_on(config.aid_topic), config.reference_topic != OFF
    fixes = optional("GNSS fix", config.aid_fix_topic, lambda: _fixes(tables, imu))
    parameters = optional("parameters", "", lambda: _parameters(tables)) or {}
    mounting, density = ardupilot_mounting(parameters), _air_density_kg_m3(tables.get("BARO"))
    own = optional(
        "reference",
        "" if aided or referenced else OFF,
        lambda: _reference(tables, t_s, fixes, parameters, warnings),
    )
    aid = aid_from(own, t_s) if aided else Readings()
    commands = optional("throttle", "", lambda: _throttle(tables, t_s))
    measurements = Measurements(t_s, accel, gyro, rotors or Readings(), landed or Readings(), aid)
    if firmware := optional("firmware's name", "", lambda: _other_firmware(tables)):
        warnings.append(f"{firmware} flies no multirotor, unless it is a VTOL that hovers")
        if not parameters.get("Q_ENABLE", measurements.rotors.values.shape[1] >= MIN_ROTORS):
            always = Readings(np.zeros(1, np.int64), t_s[:1], np.ones((1, 1)))
            measurements = replace(measurements, winged=always)
    return Flight(
        path.name,
        measurements,
        own if referenced else None,
        commands,
        tuple(warnings),
        mounting,
        None,
        density,
        AUTOPILOTS_OWN,
    )


def _time_s(table: Table) -> Floats:
    return table["TimeMS"] / 1e3 if "TimeMS" in table else table["TimeUS"] / 1e6


def _stack(table: Table, *columns: str) -> Floats:
    return np.column_stack([table[column] for column in columns])


def _first_instance(table: Table, column: str) -> Table:
    if column not in table:
        return table
    return table.where(table[column] == np.nan_to_num(table[column]).min())


def _rotors(tables: dict[str, Table], imu: Table, config: InputConfig) -> Readings | None:
    """Each ESC has records of its own. A reading is the latest of all, at an IMU sample."""
    escs = {slot: tables[name] for slot, name in enumerate(OLD_ESCS) if name in tables}
    if "ESC" in tables:
        rows = {slot: tables["ESC"]["Instance"] == slot for slot in range(MAX_ROTORS)}
        escs = {slot: tables["ESC"].where(its) for slot, its in rows.items() if its.any()}
    if not escs:
        return None
    arrivals = np.concatenate([esc.offsets for esc in escs.values()])
    samples = np.unique(np.searchsorted(imu.offsets, arrivals))[1:]  # the first may be partial
    samples = samples[samples < len(imu.offsets)].astype(np.int64)
    if not len(samples):
        return None
    t_s, rpm = _time_s(imu)[samples], np.zeros((len(samples), max(escs) + 1))
    for slot, esc in escs.items():
        latest = np.searchsorted(esc.offsets, imu.offsets[samples]) - 1
        is_fresh = (latest >= 0) & (t_s - _time_s(esc)[latest] < ESC_TIMEOUT_S)
        rpm[:, slot] = np.where(is_fresh, esc["RPM"][latest], np.nan)
    return Readings(samples, t_s, rotor_table(config, (row.tolist() for row in rpm), len(rpm)))


def _landed(tables: dict[str, Table], imu: Table) -> Readings | None:
    """Only changes are logged, so before the first one the opposite held."""
    if "EV" not in tables:
        return None
    events = tables["EV"].where(np.isin(tables["EV"]["Id"], (LAND_COMPLETE, NOT_LANDED)))
    landed = events["Id"] == LAND_COMPLETE
    if not len(landed):
        return None
    arrivals, values = np.append(0.0, events.offsets), np.append(~landed[0], landed)
    t_s = np.interp(arrivals, imu.offsets, _time_s(imu))  # old events have no time
    return readings_between(imu.offsets, arrivals, t_s, values.astype(float)[:, None])


def _throttle(tables: dict[str, Table], t_s: Floats) -> Floats | None:
    control = tables.get("CTUN")
    if control is None or ("ThO" not in control and "ThrOut" not in control):
        return None
    throttle = control["ThO"] if "ThO" in control else control["ThrOut"]
    full = 1000.0 if np.percentile(throttle, 95) > 1 else 1.0  # old releases count to 1000
    return np.nan_to_num(resampled(Track(_time_s(control), throttle[:, None] / full), t_s))


def _other_firmware(tables: dict[str, Table]) -> str:
    texts = tables["MSG"].texts("Message") if "MSG" in tables else []
    return next((name for name in OTHER_VEHICLES for text in texts if text.startswith(name)), "")


def _parameters(tables: dict[str, Table]) -> dict[str, float]:
    if "PARM" not in tables:
        return {}
    return dict(zip(tables["PARM"].texts("Name"), tables["PARM"]["Value"].tolist(), strict=True))


def _air_density_kg_m3(barometer: Table | None) -> float | None:
    """By the standard atmosphere, since the barometer has the temperature of the board."""
    if barometer is None or "Press" not in barometer:
        return None
    return 1.225 * abs(float(np.median(barometer["Press"])) / 101_325) ** 0.81


def _fixes(tables: dict[str, Table], imu: Table) -> Track | None:
    """Any receiver's will do. Old records have the GPS's time, so they go by their place."""
    if (gps := tables.get("GPS")) is None:
        return None
    t_s, is_fixed = np.interp(gps.offsets, imu.offsets, _time_s(imu)), gps["Status"] >= MIN_FIX_TYPE
    if "I" in gps and len(np.unique(gps["I"])) > 1:  # silence then tells that all have lost it
        t_s, is_fixed = t_s[is_fixed], is_fixed[is_fixed]
    return Track(t_s, is_fixed[:, None].astype(float))


def _reference(
    tables: dict[str, Table],
    t_s: Floats,
    fixes: Track | None,
    parameters: dict[str, float],
    warnings: list[str],
) -> Reference | None:
    """Its EKF's first core. ATT has the attitude more often, unless the EKF was not flown by."""
    ekf = next((prefix for prefix in EKFS if prefix + "1" in tables), None)
    state = _first_instance(tables[ekf + "1"], "C") if ekf else None
    is_dcm = parameters.get("AHRS_EKF_USE") == 0 or parameters.get("AHRS_EKF_TYPE") == 0
    angles = state if is_dcm and state else tables.get("ATT", state)
    if angles is None:
        return None
    orientation = quaternions.from_euler(*np.radians(_stack(angles, "Roll", "Pitch", "Yaw")).T)
    velocity = Track(_time_s(state), _stack(state, "VN", "VE", "VD")) if state else None
    if velocity and (status := tables.get(f"{ekf}4")) and "SS" in status:
        status = _first_instance(status, "C")
        flags = status["SS"].astype(np.int64) & (HORIZONTAL_VELOCITY_VALID | DEAD_RECKONING)
        latest = np.searchsorted(_time_s(status), velocity.t_s).clip(max=len(flags) - 1)
        velocity.values[flags[latest] != HORIZONTAL_VELOCITY_VALID] = np.nan
    if velocity and fixes:
        void_without_fix(velocity, fixes, warnings)
    attitude = Track(_time_s(angles), orientation)
    return reference_at(t_s, "ArduPilot's estimate", "frd", attitude, velocity)
