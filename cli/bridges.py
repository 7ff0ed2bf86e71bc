"""The commands that publish other systems' samples on LSL: fieldtrip and brainflow."""

from threading import Event, Timer
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..core.errors import InputError
from .options import Config, Duration, Lan, Overrides, settings_from

if TYPE_CHECKING:
    from ..core.settings.schema import Settings
    from ..core.streams import StreamHeader


def fieldtrip(
    address: Annotated[str, Argument(help="The buffer's HOST or HOST:PORT.")] = "localhost:1972",
    config: Config = None,
    overrides: Overrides = None,
    duration: Duration = None,
    lan: Lan = False,
) -> None:
    """Republish a FieldTrip buffer, as of a MEG system, on LSL.

    Leave it running, and start the session beside it. If the buffer does not describe its channels,
    sources.sensors may name a FIF file of the same system, for their types and calibration.
    """
    from ..acquisition.bridges.fieldtrip import republish
    from ..acquisition.importing.formats.mne_raw import read_sensors

    settings = settings_from(config, overrides)
    host, _, port = address.partition(":")
    if not host or not (port := port or "1972").isdecimal() or not 0 < int(port) < 2**16:
        raise InputError(f"{address!r} is no address. Write it like localhost:1972.")
    sensors = read_sensors(path) if (path := settings.sources.sensors) else None
    stop = _begin("fieldtrip", settings, lan, duration)
    republish(host, int(port), sensors, settings.streams.wait_s, stop, _announce)


def brainflow(
    board: Annotated[
        str, Argument(help="Its name or number, such as cyton, muse_2 or synthetic.", show_default=False)
    ],
    port: Annotated[str, Option(metavar="NAME", help="The serial port of its dongle, such as COM3.")] = "",
    params: Annotated[
        list[str] | None,
        Option("--param", metavar="KEY=VALUE", help="Another of BrainFlow's input parameters. Repeatable."),
    ] = None,
    config: Config = None,
    overrides: Overrides = None,
    duration: Duration = None,
    lan: Lan = False,
) -> None:
    """Publish a BrainFlow board, such as an OpenBCI or a Muse, on LSL.

    Leave it running, and start the session beside it.
    """
    from ..acquisition.bridges.brainflow import publish_board

    stop = _begin("brainflow", settings_from(config, overrides), lan, duration)
    publish_board(board, [f"serial_port={port}", *(params or ())], stop, _announce)


def _begin(role: str, settings: "Settings", lan: bool, duration_s: float | None) -> Event:
    """Return the event that ends a bridge."""
    from ..core.lsl import load_lsl
    from .terminal import start_log, stop_on_signals

    stop = stop_on_signals(hangup=True)
    start_log(None, role)
    load_lsl(settings.streams.peers, lan)
    if duration_s:
        timer = Timer(duration_s, stop.set)
        timer.daemon = True
        timer.start()
    return stop


def _announce(header: "StreamHeader") -> None:
    from .terminal import say

    say(f"Publishing {header}. Ctrl-C stops.")
