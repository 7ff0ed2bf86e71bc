"""Other projects' programs at the other end of the wire."""

import socketserver
import struct
import time
from threading import Thread
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from support.numbered import recorded_count
from support.processes import needs
from support.recordings import UNFILTERED, amplifier, configured, peer_streams, records, trials_of, written

from vepscope.acquisition.bridges.fieldtrip_channels import described
from vepscope.acquisition.xdf.reader import survey
from vepscope.core.channels.layout import make_layout
from vepscope.core.settings.schema import Settings
from vepscope.core.wiring import Wiring

RAW = """
import time, mne, numpy as np
raw = mne.io.RawArray(np.tile(np.arange(50_000.0), (2, 1)), mne.create_info(["O1", "O2"], 250, "eeg"))
"""
PLAYERS = {
    "mne-realtime": "import mne_realtime as rt; rt.MockLSLStream('mock', raw, 'eeg')._initiate_stream()",
    "mne-lsl": "import mne_lsl; on = mne_lsl.player.PlayerLSL(raw, 10, name='MNE').start(); time.sleep(200)",
}
READER = """
import numpy as np
from mne_lsl.lsl import StreamInlet, resolve_streams
inlet, values = StreamInlet(resolve_streams(60, name="amp")[0]), []
inlet.open_stream(30)
print(inlet.get_sinfo(30).get_channel_names())
while len(values) < 2000:
    values += inlet.pull_chunk(1)[0][:, 0].tolist()
print(values == list(range(2000)))
"""


@pytest.mark.parametrize("player", PLAYERS)
def test_a_peers_player_feeds_our_recorder(player, processes, tmp_path):
    needs(player.replace("-", "_"))
    processes.python("-c", RAW + PLAYERS[player])
    processes.vepscope("record", "--out", "s", "--duration", 2, "--set", "streams.wait_s=90").finished()
    values = peer_streams(path := tmp_path / "s" / "recording.xdf")["MNE"]["time_series"]
    assert len(values) > 300 and (np.diff(values, axis=0) == 1).all()
    layout = make_layout(Wiring(survey(path).headers[1]), Settings())
    assert layout.names == ["O1", "O2"] and layout.channels[0].scale == 1


def test_mne_lsl_reads_our_replay(processes, tmp_path):
    needs("mne_lsl")
    path = written(
        tmp_path, records(amplifier(["O1", "O2"], 500), np.tile(np.arange(2000.0)[:, None], 2), [])
    )
    replay = processes.vepscope("replay", path, "--speed", 4)
    assert "['O1', 'O2']\nTrue" in processes.python("-c", READER).finished()
    replay.finished()


class Buffer(socketserver.StreamRequestHandler):
    """Enough of FieldTrip's protocol for a client that reads: 500 numbered samples a second."""

    def handle(self):
        server = self.server
        chunks = b"".join(struct.pack("II", kind, len(each)) + each for kind, each in server.chunks.items())
        while len(request := self.rfile.read(8)) == 8 and not server.hang_up:
            _, kind, size = struct.unpack("HHI", request)
            body, count = self.rfile.read(size), int((time.monotonic() - server.start) * 500)
            if kind == 0x201:
                answer = struct.pack("IIIfII", 3, count, count // 100, 500, 9, len(chunks)) + chunks
            elif kind == 0x203:  # every 100th sample has an event, whose value is its number
                first, last = struct.unpack("II", body)
                events = (
                    struct.pack("IIIIIiiI4si", 0, 4, 7, 1, 100 * n, 0, 0, 8, b"stim", n)
                    for n in range(first, last + 1)
                )
                answer = b"".join(events)
            elif kind == 0x202:
                first, last = struct.unpack("II", body)
                values = np.repeat(np.arange(first, last + 1, dtype="<f4")[:, None], 3, axis=1).tobytes()
                answer = struct.pack("IIII", 3, last + 1 - first, 9, len(values)) + values
            else:
                answer = struct.pack("II", count, count // 100)
            self.wfile.write(struct.pack("HHI", 1, 0x404 if kind == 0x402 else 0x204, len(answer)) + answer)


def test_a_fieldtrip_buffer_feeds_our_recorder_and_is_taken_up_again(processes, tmp_path):
    path = tmp_path / "s" / "recording.xdf"
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Buffer) as server:
        server.start, server.hang_up, server.daemon_threads = time.monotonic(), False, True
        server.chunks = {1: b"MEG0111\0MEG0112\0STI101\0"}
        Thread(target=server.serve_forever, daemon=True).start()
        bridge = processes.vepscope("fieldtrip", f"127.0.0.1:{server.server_address[1]}")
        recorder = processes.vepscope("record", "--out", "s", "--set", "streams.wait_s=90")
        bridge.wait_until(lambda: recorded_count(path) > 500)
        server.hang_up = True
        bridge.wait_until(lambda: "was lost" in bridge.said and "stopped sending" in recorder.said)
        before, server.hang_up = recorded_count(path), False
        bridge.wait_until(lambda: recorded_count(path) > before + 500)
        server.shutdown()  # which ends no connection
        for process in (recorder, bridge):
            process.interrupt()
            process.finished()
    stream = peer_streams(path)["fieldtrip"]
    steps = np.diff(stream["time_series"][:, 0])
    assert np.flatnonzero(steps != 1).tolist() == [before - 1]
    assert np.diff(stream["time_stamps"])[before - 1] == pytest.approx(steps[before - 1] / 500, abs=0.5)
    (header,) = (each for each in survey(path).headers.values() if each.rate_hz)
    layout = make_layout(Wiring(header), Settings())
    assert [(channel.kind, channel.scale) for channel in layout.channels] == [("mag", 1), ("grad", 1)]


def test_a_fieldtrip_buffers_units_types_and_events(processes, tmp_path):
    path = tmp_path / "s" / "recording.xdf"
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Buffer) as server:
        server.start, server.hang_up, server.daemon_threads = time.monotonic(), False, True
        server.chunks = {1: b"a\0b\0c\0", 2: b"eog_eeg_ad\0\2\1\3", 3: struct.pack("3d", 0.5, 2, 1)}
        Thread(target=server.serve_forever, daemon=True).start()
        processes.vepscope("fieldtrip", f"127.0.0.1:{server.server_address[1]}")
        processes.vepscope("record", "--out", "s", "--duration", 5, "--set", "streams.wait_s=90").finished()
        server.shutdown()
    results = trials_of(path, configured("events.include=stim", "channels.brain=a", *UNFILTERED))
    assert (results.layout.names, results.layout.channels[0].scale) == (["a"], 1e-6)
    assert results.layout.others_by_kind == {"EOG": ["b"], "other input": ["c"]}
    first = peer_streams(path)["fieldtrip"]["time_series"][0]
    assert first[1] == 4 * first[0] == 2 * first[2]
    placed = [each for each in results.events if each.position]
    errors = [first[2] + each.position - 100 * int(each.condition.removeprefix("stim/")) for each in placed]
    assert len(errors) > 15 and abs(np.median(errors)) < 2


def test_the_headers_of_neuromag_and_ctf_give_the_types_and_calibration_that_mne_reads(data, tmp_path):
    ctf = data / "formats" / "somMDYO-18av.ds"
    neuromag = mne.io.read_info(next((data / "meg").glob("*ave.fif*")), verbose="error")
    mne.io.write_info(tmp_path / "info.fif", neuromag)
    for kind, file, info in (
        (8, tmp_path / "info.fif", neuromag),
        (7, next(ctf.glob("*.res4")), mne.io.read_raw_ctf(ctf, verbose="error").info),
    ):
        header = SimpleNamespace(
            chunks={kind: file.read_bytes()}, labels=[], nChannels=info["nchan"], dataType=7, fSample=1000
        )
        stream, gains = described(header, None)
        sensors = mne.pick_types(info, meg=True, ref_meg=False, exclude=())
        assert [stream.channels[at].type for at in sensors] == info.get_channel_types(sensors)
        expected = [info["chs"][at]["cal"] * info["chs"][at]["range"] for at in sensors]
        np.testing.assert_allclose(gains[sensors], expected, rtol=1e-6)
