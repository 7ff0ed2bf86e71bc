"""Brings settings of an earlier format version to the current one."""

from typing import Any

from ..errors import InputError
from .schema import SETTINGS_VERSION

_MEANT_IN_VERSION_2 = {"epoch.end_ms": 300}
_MEANT_IN_VERSION_1 = _MEANT_IN_VERSION_2 | {
    "artifacts.scope": "trial",
    "simulation.kind": "step",
    "broadband.enabled": False,
}


def migrated(values: dict[str, Any]) -> dict[str, Any]:
    """Return settings by dotted key with the current version, and with the meaning that they had.

    Settings that state no version are taken to be current.
    """
    version = values.get("version")
    if isinstance(version, int) and version > SETTINGS_VERSION:
        raise InputError(f"These settings have format version {version}. Upgrade vepscope to read them.")
    if version in (1, 2):
        meant = _MEANT_IN_VERSION_1 if version == 1 else _MEANT_IN_VERSION_2
        return meant | values | {"version": SETTINGS_VERSION}
    return values
