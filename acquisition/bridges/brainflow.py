"""Publishes a board that BrainFlow drives on LSL."""

import importlib
import logging
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from ...core.errors import InputError, missing_extra, suggest
from ...core.lsl import load_lsl, open_outlet
from ...core.streams import ChannelHeader, StreamHeader, make_header

log = logging.getLogger(__name__)

_POLL_S = 0.01
_SILENCE_S = 5.0
# BrainFlow's kinds of row, with the name, the unit and the type of each. A row may be of several kinds, and
# the first counts. Its `other` rows hold a Cyton's digital pins.
_KINDS = {
    "eeg": ("EEG", "microvolts", "EEG"),
    "exg": ("EEG", "microvolts", "EEG"),
    "eog": ("EOG", "microvolts", "EOG"),
    "ecg": ("ECG", "microvolts", "ECG"),
    "emg": ("EMG", "microvolts", "EMG"),
    "accel": ("Accel", "g", "accel"),
    "gyro": ("Gyro", "deg/s", "gyro"),
    "analog": ("Analog", "", "analog"),
    "other": ("Other", "", "other"),
}
_ANALOG_MODE = "/2"  # in which a Cyton sends its analogue inputs in place of its accelerometer


def publish_board(
    name: str, parameters: Sequence[str], stop: Event, on_start: Callable[[StreamHeader], None]
) -> None:
    """Publish a board until stopped. `parameters` are BrainFlow's, each as `key=value`."""
    shim = _board_shim()
    number = _board_number(shim, name)
    failure = importlib.import_module("brainflow.exit_codes").BrainFlowError
    try:
        board = shim.BoardShim(number, _input_parameters(shim, parameters))
        board.prepare_session()
    except failure as error:
        raise InputError(
            f"BrainFlow cannot reach the board {name} ({error}). Switch it on, and give what it needs: "
            "--port for a dongle, or such as --param mac_address=..., --param ip_address=... or --param "
            "file=..."
        ) from None
    try:
        source = board.get_board_id()  # of a playback, the board that was recorded
        description = shim.BoardShim.get_board_descr(source)
        if shim.BoardIds(number).name.startswith("CYTON"):
            board.config_board(_ANALOG_MODE)
            description.pop("accel_channels", None)
        header, rows = _described(description, simulated=source == shim.BoardIds.SYNTHETIC_BOARD)
        outlet = open_outlet(header)
        board.start_stream()
        on_start(header)
        _follow(board, outlet, rows, description["timestamp_channel"], stop)
    except failure as error:
        raise InputError(
            f"The board {name} has failed ({error}). Check its battery and its connection."
        ) from None
    finally:
        board.release_all_sessions()


def _follow(board: Any, outlet: Any, rows: list[int], time_row: int, stop: Event) -> None:
    clock = load_lsl().local_clock
    last_arrival = clock()
    silent = False
    while not stop.wait(_POLL_S):
        samples = board.get_board_data()
        if samples.shape[1]:
            # BrainFlow stamps by the calendar's clock, which may be set while it runs.
            times = samples[time_row] + (clock() - time.time())
            outlet.push_chunk(np.ascontiguousarray(samples[rows].T), times.tolist())
            last_arrival = clock()
        if silent != (clock() - last_arrival > _SILENCE_S):
            silent = not silent
            log.warning("The board has stopped sending." if silent else "The board is sending again.")


def _board_shim() -> Any:
    try:
        shim: Any = importlib.import_module("brainflow.board_shim")
    except ImportError:
        raise missing_extra("A BrainFlow board", "brainflow") from None
    # Under Python 3.11 it would look for its library with pkg_resources, which setuptools no longer has.
    shim.files = lambda _: Path(shim.__file__).parent
    shim.BoardShim.disable_board_logger()
    return shim


def _board_number(shim: Any, name: str) -> int:
    boards = {each.name.lower().removesuffix("_board"): int(each) for each in shim.BoardIds}
    boards.pop("no", None)
    key = name.lower().replace("-", "_").removesuffix("_board")
    if name in map(str, boards.values()):
        return int(name)
    if key not in boards:
        raise InputError(f"BrainFlow has no board {name!r}. {suggest(key, boards)}")
    return boards[key]


def _input_parameters(shim: Any, given: Sequence[str]) -> Any:
    parameters = shim.BrainFlowInputParams()
    for key, _, text in (each.partition("=") for each in given):
        if key not in vars(parameters):
            raise InputError(f"BrainFlow has no parameter {key!r}. {suggest(key, vars(parameters))}")
        if key == "master_board":
            parameters.master_board = _board_number(shim, text)
        elif isinstance(getattr(parameters, key), str):
            setattr(parameters, key, text)
        elif text.isdecimal():
            setattr(parameters, key, int(text))
        else:
            raise InputError(f"--param {key} is {text!r}. Give a whole number.")
    return parameters


def _kinds_of(board: str) -> dict[str, tuple[str, str, str]]:
    """BrainFlow passes on the volts of ANT's boards unscaled, and their trigger input as an `other` row."""
    if not board.startswith("AntNeuro"):
        return _KINDS
    in_volts = {kind: (stem, unit.removeprefix("micro"), type) for kind, (stem, unit, type) in _KINDS.items()}
    return in_volts | {"other": ("Trigger", "", "trigger")}


def _described(description: dict[str, Any], *, simulated: bool) -> tuple[StreamHeader, list[int]]:
    """Return the stream, and the row of BrainFlow's samples that each of its channels holds."""
    channels: dict[int, ChannelHeader] = {}
    for kind, (stem, unit, type) in _kinds_of(description["name"]).items():
        names = description.get(f"{kind}_names", "").split(",")
        for number, row in enumerate(description.get(f"{kind}_channels", ())):
            label = names[number] if number < len(names) and names[number] else f"{stem}{number + 1}"
            channels.setdefault(row, ChannelHeader(label, unit, type))
    for kind, label, type in (("marker", "Marker", "trigger"), ("package_num", "Counter", "counter")):
        if f"{kind}_channel" in description:
            channels[description[f"{kind}_channel"]] = ChannelHeader(label, "", type)
    name = f"BrainFlow {description['name']}"
    rate_hz = description["sampling_rate"]
    header = make_header(1, name, "EEG", rate_hz, "double64", list(channels.values()), simulated=simulated)
    return header, list(channels)
