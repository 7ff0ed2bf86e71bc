import struct
import sys

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st
from support.recordings import MARKERS, amplifier, peer_streams, texts, written

from vepscope.acquisition.xdf.reader import XdfReader
from vepscope.acquisition.xdf.writer import XdfWriter
from vepscope.core.streams import SAMPLE_TYPES, Chunk, parse_header


def read(path):
    with XdfReader(path) as reader:
        return [record for record in reader.read() if isinstance(record, Chunk)], reader


@pytest.fixture(scope="module")
def numbered(tmp_path_factory):
    """The bytes of 12 chunks with a boundary after every third, and where each chunk starts and ends."""
    path, spans = tmp_path_factory.mktemp("xdf") / "numbered.xdf", []
    with XdfWriter(path) as writer:
        writer.write(amplifier(2, 100))
        writer.write(MARKERS)
        for number in range(12):
            start = path.stat().st_size
            writer.write(Chunk(1, number / 20 + np.arange(5) / 100, np.full((5, 2), number)))
            spans.append((start, path.stat().st_size))
            writer.write(texts(MARKERS, [(number / 20 - 500, "go")]))
            if number % 3 == 2:
                writer.checkpoint()
    return path.read_bytes(), spans


def numbers(chunks):
    return [int(chunk.values[0, 0]) for chunk in chunks if chunk.stream == 1]


def test_our_reader_gives_pyxdfs_samples(data):
    paths = sorted(data.glob("xdf/*.xdf"))
    assert len(paths) >= 7
    for path in paths:
        chunks, _ = read(path)
        for stream in pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]:
            own = [chunk for chunk in chunks if chunk.stream == stream["info"]["stream_id"]]
            assert sum(len(chunk.times) for chunk in own) == len(stream["time_stamps"]), path
            if own:
                np.testing.assert_array_equal(
                    np.concatenate([chunk.values for chunk in own]), stream["time_series"]
                )
                np.testing.assert_allclose(
                    np.concatenate([c.times for c in own]), stream["time_stamps"], atol=1e-9, rtol=0
                )


@settings(max_examples=40)
@given(
    format=st.sampled_from(list(SAMPLE_TYPES)),
    width=st.integers(1, 5),
    sizes=st.lists(st.integers(1, 300), min_size=1, max_size=4),
    words=st.lists(st.text(max_size=300), min_size=1, max_size=4),
)
def test_what_we_write_comes_back_to_us_and_to_pyxdf(tmp_path_factory, format, width, sizes, words):
    rng, total = np.random.default_rng(sizes), sum(sizes)
    pool = (
        np.array(words, object) if format == "string" else np.frombuffer(rng.bytes(800), SAMPLE_TYPES[format])
    )
    values, times = rng.choice(pool, (total, width)), np.cumsum(rng.random(total))
    parts = np.split(np.arange(total), np.cumsum(sizes)[:-1])
    made = [amplifier(width, 100, format=format), *(Chunk(1, times[part], values[part]) for part in parts)]
    (chunks, reader), peer = (
        read(path := written(tmp_path_factory.mktemp("xdf"), made)),
        peer_streams(path)["amp"],
    )
    for found in (
        np.concatenate([chunk.values for chunk in chunks]),
        np.array(peer["time_series"], values.dtype),
    ):
        np.testing.assert_array_equal(found, values)
    assert (
        np.concatenate([chunk.times for chunk in chunks]).tolist()
        == times.tolist()
        == peer["time_stamps"].tolist()
    )
    assert reader.closed_by_recorder and not reader.damage and reader.footers == {1: total}


def test_a_file_cut_at_any_byte_gives_its_whole_chunks_and_says_what_is_lost(numbered, tmp_path):
    (whole, spans), path = numbered, tmp_path / "cut.xdf"
    for length in range(4, len(whole)):
        path.write_bytes(whole[:length])
        chunks, reader = read(path)
        assert numbers(chunks) == [number for number, (_, end) in enumerate(spans) if end <= length]
        assert not reader.closed_by_recorder
        for start, end in spans:
            if start < length < end:
                assert [(each.start, each.end) for each in reader.damage] == [(start, length)]


def test_a_growing_file_is_followed_without_damage(numbered, tmp_path):
    (whole, _), path, chunks = numbered, tmp_path / "growing.xdf", []
    with path.open("wb", buffering=0) as file, XdfReader(path) as reader:
        for at in range(0, len(whole), 7):
            file.write(whole[at : at + 7])
            chunks += [record for record in reader.read(growing=True) if isinstance(record, Chunk)]
    assert numbers(chunks) == list(range(12)) and not reader.damage and reader.closed_by_recorder


@pytest.mark.parametrize(
    "rubbish", [bytes(30), b"\xff" * 30, struct.pack("<BQH", 8, 2**60, 3), struct.pack("<BIH", 4, 2**27, 3)]
)
@pytest.mark.parametrize("hit", [0, 4, 8])
def test_reading_goes_on_from_the_boundary_after_damage(numbered, tmp_path, rubbish, hit):
    (whole, spans), path = numbered, tmp_path / "damaged.xdf"
    path.write_bytes(whole[: spans[hit][0]] + rubbish + whole[spans[hit][0] + len(rubbish) :])
    chunks, reader = read(path)
    assert numbers(chunks) == [number for number in range(12) if not hit <= number < hit // 3 * 3 + 3]
    assert [each.start for each in reader.damage] == [spans[hit][0]]


FUZZ = """
import random, resource, sys
from pathlib import Path
from vepscope.core.errors import InputError
from vepscope.online.reading.inspection import inspect_recording

mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**27,) * 2)
whole, rng, damaged = Path("whole.xdf").read_bytes(), random.Random(0), 0
for _ in range(1500):
    mutant = bytearray(whole)
    for _ in range(rng.choice((1, 2, 8))):
        at, size = rng.randrange(len(mutant)), rng.choice((1, 1, 4, 8, 60))
        byte = rng.choice((b"\\xff", b"\\x08", b"", b"9"))
        mutant[at : at + size] = rng.choice((rng.randbytes(size), byte * size, byte * size))
    Path("mutant.xdf").write_bytes(mutant)
    try:
        damaged += bool(inspect_recording(Path("mutant.xdf"))[1])
    except InputError:
        pass
print(damaged)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_fuzzed_files_neither_crash_nor_hang_under_a_memory_cap(numbered, processes, tmp_path):
    (tmp_path / "whole.xdf").write_bytes(numbered[0])
    assert int(processes.python("-W", "error", "-c", FUZZ).finished()) > 700


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<channel_count>2<", "<channel_count>1000000000<", "limits are 16,384 channels"),
        ("<nominal_srate>100<", "<nominal_srate>1e12<", "1,000,000 Hz"),
        ("<desc>", "<desc>" + "<a>" * 100 + "</a>" * 100, "nested"),
        ("<info>", '<!DOCTYPE info [<!ENTITY a "aaaa">]><info>', "document type"),
        ("<desc>", "<desc>" + " " * 2**24, "16 MB"),
    ],
    ids=["channels", "rate", "nesting", "entities", "size"],
)
def test_headers_beyond_the_limits_are_refused(old, new, words):
    with pytest.raises(ValueError, match=words):
        parse_header(1, amplifier(2, 100).xml.replace(old, new))


def test_labels_stay_text_in_xml(tmp_path):
    labels = ["</label><b>", "a&amp;b", "日本"]
    described = peer_streams(written(tmp_path, [amplifier(labels, 100)]))["amp"]["info"]["desc"][0][
        "channels"
    ][0]
    assert [channel["label"][0] for channel in described["channel"]] == labels
