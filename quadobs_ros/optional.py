"""Libraries that only some commands need."""

import importlib
from types import ModuleType

from quadobs_ros.core.errors import InputError


def require(module: str, purpose: str) -> ModuleType:
    """The module, or an InputError that names it. `purpose` reads like "reading a ULog"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        name = {"yaml": "PyYAML", "serial": "pyserial", "backports": module}.get(package, package)
        state = "is not installed" if error.name == package else "is broken or too old"
        raise InputError(
            f"{purpose} needs {name}, which {state}: run `pip install --upgrade {name}`"
        ) from None


def available(module: str) -> ModuleType | None:
    """The module, or None, for work that is only slower without it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None
