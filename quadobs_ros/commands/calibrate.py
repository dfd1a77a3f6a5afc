"""Fit a vehicle's drag, hover rotor speed and IMU mounting to its logs, and write a config file.

Uses truth or the autopilot's estimate where a log has one, and the IMU alone where not.
"""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quadobs_ros.commands.options import add_config_arguments, config_from, is_pipe
from quadobs_ros.commands.terminal import say
from quadobs_ros.config import Config, format_config
from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.inputs.progress import progress
from quadobs_ros.optional import require
from quadobs_ros.outputs.files import check_output, whole_file

if TYPE_CHECKING:
    from quadobs_ros.analysis.calibration import Calibration

SEA_LEVEL_KG_M3, THINNEST_KG_M3, DENSEST_KG_M3 = 1.225, 0.4, 1.7
LEAST_BODY_DRAG_1_M = 0.003  # which gives the largest coefficient that PX4 takes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", type=Path, metavar="LOG", help="flights of one vehicle")
    add("--out", type=Path, metavar="FILE.yaml", help="the config file to write")
    add("--imu-only", action="store_true", help="ignore the truth or reference in the logs")
    add(
        "--air-density",
        type=float,
        metavar="KG/M3",
        help="during the flights, for the autopilots' drag parameters; by default the log's",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    require("scipy", "calibrating")
    from quadobs_ros.analysis.calibration import calibrate

    config, inputs = config_from(args), [*args.logs, args.config]
    density_kg_m3 = getattr(args, "air_density", None)
    if density_kg_m3 is not None and not THINNEST_KG_M3 < density_kg_m3 < DENSEST_KG_M3:
        raise InputError(f"--air-density cannot be {density_kg_m3:g}: at sea level it is 1.225")
    if args.out:
        check_output(args.out, inputs)
    with progress("calibrating", len(args.logs) + 1) as done:
        flights = []
        for log in args.logs:
            flights.append(read_log(log, config))
            done(1)
        calibration = calibrate(flights, config, use_reference=not args.imu_only)
    logged = [flight.air_density_kg_m3 or 0.0 for flight in flights]
    logged = [each for each in logged if THINNEST_KG_M3 < each < DENSEST_KG_M3]
    calibration.air_density_kg_m3 = density_kg_m3 or (sum(logged) / len(logged) if logged else None)

    warnings = [f"{flight.name}: {warning}" for flight in flights for warning in flight.warnings]
    if args.out:
        with whole_file(args.out, inputs) as path:
            path.write_text(_config_text(calibration, config, args.logs), encoding="utf-8")
    ending = f"wrote {args.out}" if args.out else "give --out FILE.yaml to keep this"
    for line in (
        *warnings,
        _method(calibration),
        *_table(calibration),
        *_remarks(calibration),
        ending,
    ):
        say(line, aside=is_pipe(args.out))
    return 0


def _config_text(calibration: "Calibration", config: Config, logs: list[Path]) -> str:
    """The fitted values, and whatever else was set, so that this one file is enough."""
    defaults, definitions = Config().as_dict(), Config.definitions()
    unfitted = {k: v for k, v in config.as_dict().items() if k not in calibration.values}
    kept = {name: value for name, value in unfitted.items() if value != defaults[name]}
    comments = {
        name: f"{definitions[name].help}\n± {_numbers(sigma, 2)} {definitions[name].unit}"
        for name, sigma in calibration.sigmas.items()
    }
    source = f"Written by `quadobs calibrate` from {', '.join(log.name for log in logs)}."
    header = "\n".join([source, _method(calibration), *_remarks(calibration)])
    return format_config(calibration.values | kept, comments, header)


def _method(calibration: "Calibration") -> str:
    return (
        f"Fitted to {calibration.source} over {calibration.flight_s:.0f} s of flight; "
        f"the model explains {calibration.explained:.0%} of the drag. ± is 1σ."
    )


def _table(calibration: "Calibration") -> list[str]:
    definitions = Config.definitions()
    return [
        f"  {name:<20} {_numbers(calibration.values[name], 4)} ± {_numbers(sigma, 2)} "
        f"{definitions[name].unit}".rstrip()
        for name, sigma in calibration.sigmas.items()
    ]


def _remarks(calibration: "Calibration") -> list[str]:
    drag_1_s = calibration.values["drag_coefficient"]
    hover_rad_s = calibration.values["hover_rotor_speed"]
    ratio = f"= {drag_1_s / (4 * hover_rad_s):.3g}" if hover_rad_s else "needs rotor speeds"
    return [f"λ/m {ratio}", *_for_autopilots(calibration), *calibration.notes]


def _for_autopilots(calibration: "Calibration") -> list[str]:
    """Both take the rotors' drag at sea level. A ballistic coefficient of 0 means no body drag."""
    density_kg_m3 = calibration.air_density_kg_m3 or SEA_LEVEL_KG_M3
    thinness, drag_1_s = SEA_LEVEL_KG_M3 / density_kg_m3, calibration.values["drag_coefficient"]
    body_1_m = calibration.values["body_drag"]
    ballistic = density_kg_m3 / (2 * body_1_m) if body_1_m > LEAST_BODY_DRAG_1_M else 0.0
    assumed = "" if calibration.air_density_kg_m3 else ", which is assumed: --air-density sets it"
    return [
        f"PX4's EKF2_MCOEF = {drag_1_s * math.sqrt(thinness):.3f}, "
        f"EKF2_BCOEF_X = EKF2_BCOEF_Y = {ballistic:.0f}",
        f"ArduPilot's EK3_DRAG_MCOEF = {drag_1_s * thinness:.3f}, "
        f"EK3_DRAG_BCOEF_X = EK3_DRAG_BCOEF_Y = {ballistic:.0f}",
        f"those are from an air density of {density_kg_m3:.3f} kg/m³{assumed}",
    ]


def _numbers(value: Any, digits: int) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(_numbers(item, digits) for item in value)}]"
    return "as configured" if math.isnan(value) else f"{value:.{digits}g}"
