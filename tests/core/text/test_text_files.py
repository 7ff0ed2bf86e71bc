"""Files that people write read the same however they were saved."""

import csv

import numpy as np
import openpyxl
import pytest

from vepscope.acquisition.importing.event_tables import read_log
from vepscope.acquisition.importing.formats.text.samples import text_records
from vepscope.core.channels.electrodes import read_channel_table, read_electrodes
from vepscope.core.errors import InputError
from vepscope.core.settings.file import load_settings
from vepscope.core.streams import Chunk
from vepscope.core.text.notes import Note, add_note, read_notes
from vepscope.core.text.result_tables import read_table, write_table
from vepscope.stimulus.catalogue import catalogue


def samples(path):
    chunks = [each for each in text_records(path, []) if isinstance(each, Chunk)]
    return [(each.times.tolist(), each.values.tolist()) for each in chunks]


def positions(path, *overrides, warnings=None):
    wanted = load_settings(None, [f"channels.electrodes={path}", *overrides]).channels
    return [
        each.position_mm for each in read_electrodes(wanted, [] if warnings is None else warnings).values()
    ]


KINDS = {
    "electrodes": (
        "name,x,y,z\nG1,-1.5,2.25,3\nGé2,10.5,n/a,3\nG3,20,2,-30.125\n",
        positions,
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
            for i in catalogue(load_settings("words", [f"stimulus.words={path}"]).stimulus, [])
        ],
        [("café", "real"), ("blick", "pseudo")],
    ),
    "log": (
        "onset,trial_type\n" + "".join(f"{n}.25,é{n}\n" for n in range(5)),
        lambda path: [(each.onset_s, each.label) for each in read_log(path)["onset"]],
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
        ("name,x,y,z\nG1,0.5,0.2,0.3\nG2,0.6,0.2,0.3\n", "channels.coordinate_unit"),
        ("G1,1,2,3\n", "no header"),
        ('name,x,y,z\n"G\n1",1,2,3\n', "line break"),
    ],
)
def test_an_ambiguous_table_names_its_cause(text, words, tmp_path):
    (path := tmp_path / "e.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        positions(path)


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


@pytest.mark.parametrize("kind", ["electrodes", "channels", "words", "log"])
def test_workbooks_read_the_same(kind, tmp_path):
    text, read, expected = KINDS[kind]
    book = openpyxl.Workbook()
    sheet = book.create_sheet("after an empty sheet")
    for line in ["Patient 7", "", *text.split()]:
        sheet.append(
            [float(cell) if cell.strip("-.0123456789") == "" != cell else cell for cell in line.split(",")]
        )
    book.save(path := tmp_path / "table.xlsx")
    assert read(path) == expected


CONTACTS = [(-41.5, -72.25, 3.0), (-42.0, -62.5, 4.5), (-43.5, -53.0, 6.0)]
SLICER = """# Markups fiducial file version = 4.11
# CoordinateSystem = {}
# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"""


@pytest.mark.parametrize(
    ("name", "header", "row", "scale", "words"),
    [
        ("e.csv", "Label,R,A,S", "G{n},{x},{y},{z}", 1, ""),
        ("e.csv", "label,l,p,s,defined", "G{n},{left},{back},{z},1", 1, "turned to RAS"),
        ("e.csv", ",Channel Name,MNI_x,MNI_y,MNI_z", "{n},G{n},{x},{y},{z}", 1, ""),
        ("e.csv", "Contact;X (cm);Y (cm);Z (cm)", "G{n};{x};{y};{z}", 0.1, ""),
        ("e.csv", "name,x,y,z", "G{n},{x},{y},{z}", 0.1, "centimetres"),
        ("e.csv", "name,x,y,z", "G{n},{x},{y},{z}", 0.001, "be metres"),
        ("e.csv", "name,x_mni,y_mni,z_mni,x,y,z", "G{n},1{n},20,30,{x},{y},{z}", 1, "several sets"),
        (
            "e.csv",
            "Electrode,Coord_x,Coord_y,Coord_z,Label,T1R,T1A,T1S",
            "{n},{x},{y},{z},G{n},5,6,7",
            1,
            "t1r",
        ),
        ("e.fcsv", SLICER.format("RAS"), "node{n},{x},{y},{z},0,0,0,1,1,1,0,G{n},,", 1, ""),
        ("e.fcsv", SLICER.format("0"), "node{n},{x},{y},{z},0,0,0,1,1,1,0,G{n},,volume", 1, ""),
        (
            "e.fcsv",
            SLICER.format("LPS"),
            "{n},{left},{back},{z},0,0,0,1,1,1,0,G{n},,,2,0",
            1,
            "turned to RAS",
        ),
    ],
)
def test_electrodes_as_other_programs_save_them(name, header, row, scale, words, tmp_path):
    scaled = scale * np.array(CONTACTS)
    rows = [
        row.format(n=n, x=x, y=y, z=z, left=-x, back=-y) for n, (x, y, z) in enumerate(scaled.tolist(), 1)
    ]
    (path := tmp_path / name).write_text("\n".join([header, *rows]))
    said = []
    electrodes = read_electrodes(load_settings(None, [f"channels.electrodes={path}"]).channels, said)
    assert list(electrodes) == ["g1", "g2", "g3"]
    np.testing.assert_allclose([each.position_mm for each in electrodes.values()], CONTACTS)
    assert words in said[0] if words else not said


def test_settings_choose_the_coordinates_and_their_unit(tmp_path):
    (path := tmp_path / "e.csv").write_text(
        "name,x,y,z,MNI_x,MNI_y,MNI_z\nG1,1,2,3,40,50,60\nG2,2,2,3,50,50,60\n"
    )
    assert positions(path, "channels.coordinates=MNI_x") == [(40, 50, 60), (50, 50, 60)]
    assert positions(path, "channels.coordinate_unit=mm") == [(1, 2, 3), (2, 2, 3)]
    with pytest.raises(InputError, match="Did you mean 'mni_x'"):
        positions(path, "channels.coordinates=MNI")


def test_our_own_tables_read_back_unchanged(tmp_path):
    labels = ["=SUM(A1)", "'=already", "+ve", "-", "@home", "'plain", "a\tb", "two\nlines", "a\rb", 'say "x"']
    write_table(path := tmp_path / "t.tsv", ("onset", "trial_type"), list(enumerate(labels)))
    assert [row["trial_type"] for row in read_table(path)] == labels
    assert [each.label for each in read_log(path)["onset"]] == [label.replace("\r", "\n") for label in labels]
