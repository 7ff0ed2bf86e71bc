"""Files that people write read the same however they were saved."""

import csv

import numpy as np
import pytest

from vepscope.acquisition.importing.event_log import read_log
from vepscope.acquisition.importing.text_samples import csv_records
from vepscope.core.channels.electrodes import read_channel_table, read_electrodes
from vepscope.core.errors import InputError
from vepscope.core.settings.file import load_settings
from vepscope.core.streams import Chunk
from vepscope.core.text.notes import Note, add_note, read_notes
from vepscope.core.text.result_tables import write_table
from vepscope.stimulus.catalogue import catalogue


def samples(path):
    chunks = [each for each in csv_records(path, []) if isinstance(each, Chunk)]
    return [(each.times.tolist(), each.values.tolist()) for each in chunks]


KINDS = {
    "electrodes": (
        "name,x,y,z\nG1,-1.5,2.25,3\nGé2,10.5,n/a,3\nG3,20,2,-30.125\n",
        lambda path: [each.position_mm for each in read_electrodes(str(path)).values()],
        [(-1.5, 2.25, 3), None, (20, 2, -30.125)],
    ),
    "channels": (
        "name,type,units,status\nG1,ECOG,µV,good\nG2,ECOG,µV,bad\n",
        lambda path: [(each.type, each.unit, each.status) for each in read_channel_table(path).values()],
        [("ecog", "µV", "good"), ("ecog", "µV", "bad")],
    ),
    "words": (
        "word,category\ncafé,real\nblick,pseudo\n",
        lambda path: [
            (i.name, i.category)
            for i in catalogue(load_settings("words", [f"stimulus.words={path}"]).stimulus)
        ],
        [("café", "real"), ("blick", "pseudo")],
    ),
    "log": (
        "onset,trial_type\n" + "".join(f"{n}.25,é{n}\n" for n in range(5)),
        lambda path: [(time, label) for time, label in zip(*read_log(path), strict=True)],
        [(n + 0.25, f"é{n}") for n in range(5)],
    ),
    "samples": (
        "timestamps,Öz,Marker0\n" + "".join(f"{n / 100},{n}.5,{int(n == 3)}\n" for n in range(12)),
        samples,
        [([0.03], [["1"]]), ((np.arange(12) / 100).tolist(), [[n + 0.5] for n in range(12)])],
    ),
}
RESAVED = {
    "plain": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "capitals": lambda text: (
        text[: text.index("\n")].upper().replace("_", " ") + text[text.index("\n") :]
    ).encode(),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", "  \n").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n,,\n\n")).encode(),
    "title": lambda text: ("Saved on Monday\n\n" + text).encode(),
    "quoted": lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.split()).encode(),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("resaved", RESAVED)
def test_resaved_tables_read_the_same(kind, resaved, tmp_path):
    text, read, expected = KINDS[kind]
    (path := tmp_path / "table.csv").write_bytes(RESAVED[resaved](text))
    assert read(path) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_code_page_is_not_guessed(kind, tmp_path):
    text, read, _ = KINDS[kind]
    (path := tmp_path / "table.csv").write_bytes(text.encode("cp1252"))
    with pytest.raises(InputError, match=r"line \d.*code page.*UTF-8"):
        read(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_resaved_settings_read_the_same(encoding, tmp_path):
    (path := tmp_path / "s.toml").write_bytes('\r\n[channels]\r\n  bad = ["Gé1"]  \r\n'.encode(encoding))
    assert load_settings(path).channels.bad == ("Gé1",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,x,y,z\nG1,1,5,2,5,3,5\n", "decimal point"),
        ("name;x;y;z\nG1;1.234,5;2;3\n", "line 2.*no number"),
        ("name,x,y,z\nG1,1,2,3\ng01,4,5,6\n", "second time"),
        ("name,x,y,z\nG1,0.01,0.02,0.03\nG2,0.02,0.02,0.03\n", "millimetres"),
        ("G1,1,2,3\n", "no header"),
        ('name,x,y,z\n"G\n1",1,2,3\n', "line break"),
    ],
)
def test_an_ambiguous_table_names_its_cause(text, words, tmp_path):
    (path := tmp_path / "e.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_electrodes(str(path))


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    write_table(
        path := tmp_path / "t.tsv", "abcdef", [["=SUM(A1)", 'two\nlines\t"x"', "-3", None, np.nan, 2.5e-9]]
    )
    with path.open(newline="") as file:
        assert list(csv.reader(file, delimiter="\t"))[1] == [
            "'=SUM(A1)",
            'two\nlines\t"x"',
            "-3",
            "n/a",
            "n/a",
            "2.5e-09",
        ]


def test_notes_come_back_as_typed(tmp_path):
    notes = [Note(1.5, 1, "10:00:00", '=eyes "closed"\tnow'), Note(2, 2, "10:00:01", "é")]
    for note in notes:
        add_note(tmp_path / "notes.tsv", note)
    assert read_notes(tmp_path / "notes.tsv") == notes
