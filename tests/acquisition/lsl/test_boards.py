"""BrainFlow's own drivers, against a Cyton on a pseudo-terminal and a playback of an ANT board."""

import os
import select
import struct
from threading import Event, Thread

import numpy as np
import pytest
from support.processes import needs, wait_for

from vepscope.acquisition.lsl.inlet import Inlet
from vepscope.core.channels.layout import make_layout
from vepscope.core.lsl import load_lsl
from vepscope.core.settings.schema import Settings
from vepscope.core.wiring import wire


def first_sample(bridge, name):
    """Return a bridge's stream, and one of its samples by channel."""
    bridge.wait_until(lambda: "Publishing" in bridge.said)
    inlet = Inlet(load_lsl().resolve_byprop("name", name, timeout=30)[0], 1, recover=False)
    values = wait_for(inlet.peek)[0].values[0]
    inlet.close()
    return inlet.header, {
        each.label: value for each, value in zip(inlet.header.channels, values, strict=True)
    }


def play_cyton(terminal, stop):
    """A packet's last byte says whether the six before it are the accelerometer's or the analogue inputs'."""
    heard = b""
    while not stop.is_set():
        if select.select([terminal], [], [], 0.004)[0]:
            heard += (command := os.read(terminal, 10))
            os.write(terminal, b"" if command == b"b" else b"Success$$$")
        elif heard.endswith(b"b"):
            end = b"\xc1" if b"/2" in heard else b"\xc0"
            os.write(terminal, b"\xa0" + bytes(25) + struct.pack(">3h", 700, 20, 3) + end)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="pseudo-terminals are POSIX")
def test_a_cyton_sends_its_analogue_inputs(processes):
    needs("brainflow")
    (terminal, port), stop = os.openpty(), Event()
    (board := Thread(target=play_cyton, args=(terminal, stop))).start()
    try:
        bridge = processes.vepscope("brainflow", "cyton", "--port", os.ttyname(port))
        _, sample = first_sample(bridge, "BrainFlow Cyton")
    finally:
        stop.set()
        board.join()
        os.close(terminal)
        os.close(port)
    assert [sample[f"Analog{number}"] for number in (1, 2, 3)] == [700, 20, 3] and "Accel1" not in sample


def test_an_ant_board_sends_volts_and_its_trigger_input(processes, tmp_path):
    needs("brainflow")
    rows = np.zeros((60_000, 14))
    rows[:, 1:9], rows[:, 11], rows[:, 12] = 25e-6, 7, 1.7e9 + np.arange(len(rows)) / 2000
    np.savetxt(tmp_path / "ant.csv", rows, "%.6f", "\t")
    played = ("--param", "file=ant.csv", "--param", "master_board=ant_neuro_ee_411")
    header, sample = first_sample(
        processes.vepscope("brainflow", "playback_file", *played), "BrainFlow AntNeuroEE411"
    )
    wiring = wire(Settings(), header)
    channels = make_layout(wiring, Settings()).channels
    assert [sample[each.name] * each.scale for each in channels] == pytest.approx([25e-6] * 8)
    assert sample[header.channels[wiring.trigger_column].label] == 7
