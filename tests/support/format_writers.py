"""Writes planted samples in makers' formats, by their specifications and with none of the package's code."""

import struct
from datetime import datetime, timedelta

import numpy as np
from scipy.io import savemat


def write_edf(path, signals, starts_s, notes, *, record_s=1, bdf=False):
    """`signals` are (label, unit, values) with any whole number of values to a record, in steps of 0.1."""
    columns = [(label, unit, len(values) // len(starts_s)) for label, unit, values in signals]
    columns.append(("BDF Annotations" if bdf else "EDF Annotations", "", 100))
    fields = [
        ("X X X X", 80),
        ("Startdate X X X X", 80),
        ("01.01.20", 8),
        ("00.00.00", 8),
        (256 * len(columns) + 256, 8),
    ]
    fields += [("BDF+D" if bdf else "EDF+D", 44), (len(starts_s), 8), (record_s, 8), (len(columns), 4)]
    fields += [(label, 16) for label, _, _ in columns] + [("", 80)] * len(columns)
    fields += [(unit, 8) for _, unit, _ in columns]
    span = 800_000 if bdf else 3000
    for value in (-span, span, -10 * span, 10 * span):
        fields += [(value, 8)] * len(columns)
    fields += [("", 80)] * len(columns) + [(count, 8) for _, _, count in columns] + [("", 32)] * len(columns)
    width = 3 if bdf else 2
    parts = [
        b"\xffBIOSEMI" if bdf else b"0       ",
        *(str(text).ljust(size).encode("latin-1") for text, size in fields),
    ]
    for number, start_s in enumerate(starts_s):
        for (_, _, values), (_, _, count) in zip(signals, columns, strict=False):
            whole = np.rint(10 * values[number * count : (number + 1) * count]).astype("<i4")
            parts.append(whole.view("u1").reshape(-1, 4)[:, :width].tobytes())
        until_s = starts_s[number + 1] if number + 1 < len(starts_s) else np.inf
        own = "".join(f"+{time:.6f}\x14{text}\x14\0" for time, text in notes if start_s <= time < until_s)
        parts.append(f"+{start_s:.6f}\x14\x14\0{own}".encode().ljust(100 * width, b"\0"))
    path.write_bytes(b"".join(parts))
    return path


def write_brainvision(folder, names, rate_hz, values, segments, marks):
    """`segments` are first samples with their true times, and `marks` samples with codes."""
    head = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]", "Codepage=UTF-8"]
    head += ["DataFile=r.eeg", "MarkerFile=r.vmrk", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"]
    head += [f"NumberOfChannels={len(names)}", f"SamplingInterval={1e6 / rate_hz:g}"]
    head += ["[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]"]
    head += [f"Ch{number}={name},,1,µV" for number, name in enumerate(names, 1)]
    (folder / "r.vhdr").write_text("\n".join(head), encoding="utf-8")
    dates = [(sample, datetime(2020, 1, 1) + timedelta(seconds=time_s)) for sample, time_s in segments]
    entries = [(sample, f"New Segment,,{sample + 1},1,0,{date:%Y%m%d%H%M%S%f}") for sample, date in dates]
    entries += [(sample, f"Stimulus,S  {code},{sample + 1},1,0") for sample, code in marks]
    lines = [f"Mk{number}={text}" for number, (_, text) in enumerate(sorted(entries), 1)]
    (folder / "r.vmrk").write_text(
        "\n".join(["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]", *lines])
    )
    values.astype("<f4").tofile(folder / "r.eeg")
    return folder / "r.eeg"


def write_micromed(path, names, rate_hz, values, segments, marks):
    """A TRC file of header version 4, in steps of 0.1 µV. Its arguments are those of `write_brainvision`."""
    labels = b"".join(
        struct.pack("<2x6s6s5ih8xH", name.encode(), b"G2", 0, 63_999, 32_000, -3200, 3200, 0, 1).ljust(
            128, b"\0"
        )
        for name in names
    )
    zones = dict.fromkeys(
        ["ORDER", "LABCOD", "NOTE", "FLAGS", "TRONCA", "IMPED_B", "IMPED_E", "MONTAGE"], bytes(44)
    )
    zones |= dict.fromkeys(
        ["COMPRESS", "AVERAGE", "HISTORY", "DVIDEO", "EVENT A", "EVENT B", "TRIGGER"], bytes(44)
    )
    zones["ORDER"] = np.arange(len(names), dtype="<u2").tobytes()
    zones["LABCOD"] = labels
    zones["TRONCA"] = b"".join(
        struct.pack("<II", 1000 + round(s * rate_hz), at) for at, s in segments
    ) + bytes(8)
    zones["TRIGGER"] = b"".join(struct.pack("<IH", sample, code) for sample, code in marks)
    places = 640 + np.cumsum([0, *map(len, zones.values())])
    head = bytes(128) + struct.pack(
        "<6b4xI4H", 1, 1, 120, 0, 0, 0, places[-1], len(names), 2 * len(names), rate_hz, 2
    )
    head = head.ljust(175, b"\0") + b"\4"
    head += b"".join(
        struct.pack("<8sII", name.ljust(8).encode(), at, len(zone))
        for (name, zone), at in zip(zones.items(), places, strict=False)
    )
    samples = np.rint(10 * values + 32_000).astype("<u2").tobytes()
    path.write_bytes(head.ljust(640, b"\0") + b"".join(zones.values()) + samples)
    return path


def write_neuralynx(
    folder, names, rate_hz, values, segments, marks, *, ending="", lines=None, notes=(), true_hz=None
):
    """Records of 512 samples in steps of 0.1 µV, and TTL events.

    Its arguments are those of `write_brainvision`. `ending` follows each file's name, `lines` are further
    lines of the header by channel, and `notes` are samples with bytes.
    """

    def header(*lines):
        common = [
            "######## Neuralynx Data File Header",
            "-FileVersion 3.4",
            '-ApplicationName Cheetah "6.3.2 "',
        ]
        common += [
            "-TimeCreated 2020/01/01 00:00:00",
            "-TimeClosed 2020/01/01 00:10:00",
            "-AcquisitionSystem AcqSystem1 DigitalLynxSX",
        ]
        return "\r\n".join([*common, *lines]).encode("cp1252").ljust(2**14, b"\0")

    def micros(sample):
        first, time_s = max(each for each in segments if each[0] <= sample)
        return 10**9 + round(1e6 * (time_s + (sample - first) / (true_hz or rate_hz)))

    folder.mkdir(exist_ok=True)
    stops = [*(first for first, _ in segments[1:]), len(values)]
    spans = [
        (at, min(at + 512, stop))
        for (first, _), stop in zip(segments, stops, strict=True)
        for at in range(first, stop, 512)
    ]
    for number, name in enumerate(names):
        own = [
            f"-AcqEntName {name}",
            f"-ADChannel {number}",
            "-ADBitVolts 0.0000001",
            "-InputRange 3276",
            "-InputInverted False",
            *(lines or {}).get(name, ()),
        ]
        parts = [
            header(
                "-FileType NCS", "-RecordSize 1044", f"-SamplingFrequency {rate_hz}", "-NumADChannels 1", *own
            )
        ]
        for start, stop in spans:
            samples = np.rint(10 * values[start:stop, number]).astype("<i2").tobytes().ljust(1024, b"\0")
            parts.append(struct.pack("<QIII", micros(start), number, rate_hz, stop - start) + samples)
        (folder / f"{name}{ending}.ncs").write_bytes(b"".join(parts))
    events = [header("-FileType Event", "-RecordSize 184", "-AcqEntName Events")]
    for sample, code in sorted([*marks, *((start + 3, 0) for start, _ in marks)]):
        text = f"TTL Input on AcqSystem1_0 board 0 port 1 value (0x{code:04X})."
        events.append(struct.pack("<3hQ5h32x128s", 0, 0, 2, micros(sample), 11, code, 0, 0, 0, text.encode()))
    events += [struct.pack("<3hQ5h32x128s", 0, 0, 2, micros(at), 4, 0, 0, 0, 0, text) for at, text in notes]
    (folder / f"Events{ending}.nev").write_bytes(b"".join(events))
    return folder


def write_nsx(path, names, rate_hz, packets, *, ptp=False):
    """`packets` are times in seconds with (samples, channels), in steps of 0.25 µV. With `ptp`, version 3."""
    kind, version, ticks_hz = (b"BRSMPGRP", (3, 0), 10**9) if ptp else (b"NEURALCD", (2, 3), 30_000)
    parts = [struct.pack("<8s2BI272x2I", kind, *version, 314 + 66 * len(names), 30_000 // rate_hz, ticks_hz)]
    parts.append(struct.pack("<8HI", 2020, 1, 3, 1, 0, 0, 0, 0, len(names)))
    for number, name in enumerate(names, 1):
        ranges = (-32764, 32764, -8191, 8191)
        parts.append(
            struct.pack("<2sH16s2B4h16s20x", b"CC", number, name.encode(), 1, number, *ranges, b"uV")
        )
    for time_s, values in packets:
        parts.append(struct.pack("<BQI" if ptp else "<BII", 1, _ticks(time_s, ptp), len(values)))
        parts.append(np.rint(4 * values).astype("<i2").tobytes())
    path.write_bytes(b"".join(parts))
    return path


def write_nev(path, events, *, ptp=False, step_nv=250):
    """`events` are times in seconds, each with a value of the digital port or the text of a comment."""
    kind, version, ticks_hz, size = (
        (b"BREVENTS", (3, 0), 10**9, 108) if ptp else (b"NEURALEV", (2, 3), 30_000, 104)
    )
    parts = [struct.pack("<8s2BH4I", kind, *version, 1, 368, size, ticks_hz, 30_000)]
    parts.append(struct.pack("<8H288xI", 2020, 1, 3, 1, 0, 0, 0, 0, 1))
    parts.append(struct.pack("<8sH2BH18x", b"NEUEVWAV", 1, 1, 1, step_nv))
    for time_s, said in events:
        stamp = struct.pack("<Q" if ptp else "<I", _ticks(time_s, ptp))
        if isinstance(said, str):
            parts.append((stamp + struct.pack("<H6x", 0xFFFF) + said.encode("cp1252")).ljust(size, b"\0"))
        else:
            parts.append((stamp + struct.pack("<HBxH", 0, 1, said)).ljust(size, b"\0"))
    path.write_bytes(b"".join(parts))
    return path


def _ticks(time_s, ptp):
    return 1_700_000_000 * 10**9 + round(time_s * 1e9) if ptp else round(time_s * 30_000)


def write_bci2000(path, values, codes, *, states=(), **parameters):
    """Samples at 250 Hz in steps of 0.1 µV. `states` are further lines, and `parameters` replace others."""
    count = values.shape[1]
    said = {
        "SamplingRate": "250Hz",
        "ChannelNames": f"{count} " + " ".join(f"G{number + 1}" for number in range(count)),
        "SourceChGain": f"{count}" + " 0.1muV" * count,
        "SourceChOffset": f"{count}" + " 0" * count,
    }
    lines = ["[ State Vector Definition ]", "StimulusCode 8 0 0 0", *states, "[ Parameter Definition ]"]
    lines += [f"Source list {name}= {text}" for name, text in (said | parameters).items()]
    rest = "\r\n".join([*lines, "", ""])
    first = "HeaderLen= {:6} SourceCh= " + f"{count} StatevectorLen= 1\r\n"
    frames = np.c_[np.rint(10 * values).astype("<i2").view("u1"), codes.astype("u1")]
    path.write_bytes((first.format(len(first.format(0) + rest)) + rest).encode() + frames.tobytes())
    return path


def write_eeglab_set(path, names, rate_hz, data, events, *, start_s=0.0):
    """`data` is (channels, samples) or (channels, samples, epochs) in µV, and `events` are their fields."""

    def structures(rows):
        return np.array([tuple(row.values()) for row in rows], [(name, object) for name in rows[0]])

    fields = {"nbchan": len(names), "pnts": data.shape[1], "trials": data.shape[2] if data.ndim > 2 else 1}
    fields |= {"srate": float(rate_hz), "xmin": start_s, "xmax": start_s + (data.shape[1] - 1) / rate_hz}
    fields |= {"chanlocs": structures([{"labels": name} for name in names]), "event": structures(events)}
    savemat(path, {"EEG": fields | {"data": data}})
    return path
