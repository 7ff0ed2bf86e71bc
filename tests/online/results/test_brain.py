"""Contacts on the cortex and sensors on the head, with real tables and planted atlases."""

import mne
import nibabel
import numpy as np
import pytest
from support.recordings import amplifier, configured

from vepscope.core.channels.layout import make_layout
from vepscope.core.errors import InputError
from vepscope.core.streams import ChannelHeader, make_header
from vepscope.core.text.result_tables import read_table, write_table
from vepscope.core.wiring import wire
from vepscope.online.results.brain.areas import contact_areas
from vepscope.online.results.brain.backdrop import backdrop
from vepscope.online.results.brain.cortex import load_cortex
from vepscope.online.results.brain.raster import paint
from vepscope.online.results.display.sensors import sensor_points

CONTACTS = {
    "lateral": (-66, -35, 0),
    "beneath": (-38, -55, -22),
    "pole": (-14, -103, 2),
    "medial": (-3, -60, 35),
}


def laid_out(header, *overrides):
    settings = configured(*overrides)
    return make_layout(wire(settings, header), settings), settings.brain


def with_contacts(folder, *overrides, columns=("x", "y", "z"), contacts=CONTACTS, kind="ECoG"):
    write_table(folder / "e.tsv", ("name", *columns), [(name, *place) for name, place in contacts.items()])
    return laid_out(
        amplifier(list(contacts), 500, kind), f"channels.electrodes={folder / 'e.tsv'}", *overrides
    )


def seen_in(layout, brain):
    return {
        panel.title: {layout.names[at] for at in panel.channels} for panel in backdrop(layout, brain).panels
    }


def test_a_brain_is_drawn_only_in_a_known_space(tmp_path):
    unknown = backdrop(*with_contacts(tmp_path))
    assert not unknown.panels and "brain.space" in unknown.caption
    assert backdrop(*with_contacts(tmp_path, "brain.space=mni")).panels
    assert backdrop(*with_contacts(tmp_path, columns=("MNI_x", "MNI_y", "MNI_z"))).panels
    voxels = {name: tuple(np.add(place, 128).tolist()) for name, place in CONTACTS.items()}
    wrong = backdrop(*with_contacts(tmp_path, "brain.space=mni", contacts=voxels))
    assert not wrong.panels and "mm from the cortex" in wrong.caption


def test_each_view_shows_the_contacts_that_face_it_the_right_way_round(tmp_path):
    layout, brain = with_contacts(tmp_path, "brain.space=fsaverage")
    seen = seen_in(layout, brain)
    assert list(seen) == ["Left lateral", "Left medial", "Left ventral", "Left posterior"]
    assert "lateral" in seen["Left lateral"] - seen["Left medial"]
    assert "medial" in seen["Left medial"] - seen["Left lateral"] - seen["Left ventral"]
    assert "beneath" in seen["Left ventral"] and "pole" in seen["Left posterior"]
    lateral = backdrop(layout, brain).panels[0]
    across = dict(zip(lateral.channels.tolist(), lateral.places[:, 0], strict=True))
    assert across[2] - across[0] == pytest.approx(103 - 35)  # from the left, the back is at the right


def test_depth_leads_get_the_glass_brain(tmp_path):
    lead = {f"HA{n}": (20 + 5 * n, -20, -15) for n in range(1, 9)}
    seen = seen_in(*with_contacts(tmp_path, "brain.space=mni", contacts=lead, kind="sEEG"))
    assert len(seen) == 3 and all(
        title.startswith("Glass") and own == set(lead) for title, own in seen.items()
    )


@pytest.mark.parametrize(("patient", "drawn"), [("sub-01", True), ("sub-02", True), ("sub-som682", False)])
def test_real_patients_are_drawn_where_their_space_allows(data, patient, drawn):
    (table,) = (data / "electrodes").rglob(f"{patient}_*electrodes.tsv")
    names = [row["name"] for row in read_table(table)]
    layout, brain = laid_out(amplifier(names, 500, "ECoG"), f"channels.electrodes={table}")
    shown = set().union(*seen_in(layout, brain).values())
    assert shown == (set(np.array(layout.names)[layout.placed_contacts]) if drawn else set())
    assert ("only to a centimetre" in backdrop(layout, brain).caption) == drawn


def test_the_participants_own_surface_and_its_atlas(tmp_path):
    left = load_cortex("fsaverage", "").surfaces["lh"]
    shift = np.array([-20, 30, 40])
    nibabel.freesurfer.write_geometry(tmp_path / "lh.pial", left.points_mm + shift, left.triangles)
    colours = np.array([[1, 0, 0, 0], [2, 0, 0, 0]])
    behind = (left.points_mm[:, 1] < -80).astype(int)
    nibabel.freesurfer.write_annot(tmp_path / "lh.own.annot", behind, colours, ["front", "back"])
    moved = {name: tuple((place + shift).tolist()) for name, place in CONTACTS.items()}
    files = (f"brain.surfaces={tmp_path}/{{hemi}}.pial", f"brain.atlas={tmp_path}/{{hemi}}.own.annot")
    layout, brain = with_contacts(tmp_path, *files, contacts=moved)
    assert backdrop(layout, brain).caption == "The participant's own cortex."
    assert contact_areas(layout, brain) == ("front", "front", "back", "front")
    with pytest.raises(InputError, match=r"brain\.surfaces"):
        contact_areas(*with_contacts(tmp_path, files[1]))


@pytest.mark.parametrize("kind", ["annot", "gifti", "mgz"])
@pytest.mark.parametrize("stated", ["scanner_x", "ScanRAS", "ACPC", ""])
def test_scanner_coordinates_meet_freesurfers_surfaces_at_their_c_ras(kind, stated, tmp_path):
    left = load_cortex("fsaverage", "").surfaces["lh"]
    c_ras = np.array([4.0, 30, -12])
    if kind == "gifti":
        meta = {f"VolGeomC_{axis}": str(value) for axis, value in zip("RAS", c_ras, strict=True)}
        arrays = [
            nibabel.gifti.GiftiDataArray(left.points_mm.astype("f4"), "pointset", meta=meta),
            nibabel.gifti.GiftiDataArray(left.triangles.astype("i4"), "triangle"),
        ]
        nibabel.save(nibabel.GiftiImage(darrays=arrays), tmp_path / "lh.pial.gii")
    else:
        volume = {
            "head": [2, 0, 20],
            "valid": "1",
            "filename": "T1.mgz",
            "volume": [256] * 3,
            "voxelsize": [1] * 3,
        }
        volume |= {"xras": [-1, 0, 0], "yras": [0, 0, -1], "zras": [0, 1, 0], "cras": c_ras}
        nibabel.freesurfer.write_geometry(
            tmp_path / "lh.pial", left.points_mm, left.triangles, volume_info=volume
        )
    if kind == "mgz":  # in voxels of 4 mm, whose third axis runs to the front from -128 mm
        labels = np.ones((64, 64, 64), np.int16)
        labels[:, :, :9] = 2
        affine = np.array([[-4.0, 0, 0, 128], [0, 0, 4, -128], [0, -4, 0, 128], [0, 0, 0, 1]])
        affine[:3, 3] += c_ras
        nibabel.save(nibabel.MGHImage(labels, affine), atlas := tmp_path / "own.mgz")
        write_table(tmp_path / "own.tsv", ("index", "name"), [(1, "front"), (2, "back")])
    else:
        behind = (left.points_mm[:, 1] < -92).astype(int)
        colours = np.array([[1, 0, 0, 0], [2, 0, 0, 0]])
        nibabel.freesurfer.write_annot(tmp_path / "lh.own.annot", behind, colours, ["front", "back"])
        atlas = tmp_path / "{hemi}.own.annot"

    axes = [f"scanner_{axis}" for axis in "xyz"] if stated == "scanner_x" else "xyz"
    table = tmp_path / (f"sub-1_space-{stated}_electrodes.tsv" if stated[:1].isupper() else "e.tsv")
    write_table(
        table, ("name", *axes), [(name, *(place + c_ras * bool(stated))) for name, place in CONTACTS.items()]
    )
    surfaces = f"brain.surfaces={tmp_path}/{{hemi}}.pial" + ".gii" * (kind == "gifti")
    files = (f"channels.electrodes={table}", surfaces, f"brain.atlas={atlas}")
    layout, brain = laid_out(amplifier(list(CONTACTS), 500, "ECoG"), *files)
    assert contact_areas(layout, brain) == ("front", "front", "back", "front")
    assert ("are moved by 33 mm" if stated else "lies 33 mm from the scanner's") in " ".join(layout.warnings)


def test_a_volume_labels_contacts_and_the_tables_own_column_wins(tmp_path):
    labels = np.zeros((90, 110, 90), np.int16)
    labels[:20], labels[20:, :15] = 7, 12
    affine = np.diag([2.0, 2, 2, 1])
    affine[:3, 3] = (-90, -126, -72)
    nibabel.save(nibabel.Nifti1Image(labels, affine), tmp_path / "atlas.nii.gz")
    write_table(tmp_path / "atlas.tsv", ("index", "name"), [(7, "side"), (12, "back")])
    atlas = f"brain.atlas={tmp_path / 'atlas.nii.gz'}"
    assert contact_areas(*with_contacts(tmp_path, atlas)) == ("side", "", "back", "")
    named = {name: (*place, "V1" if name == "pole" else "") for name, place in CONTACTS.items()}
    found = contact_areas(*with_contacts(tmp_path, atlas, columns=("x", "y", "z", "area"), contacts=named))
    assert found == ("side", "", "V1", "")


def test_the_nearer_triangle_hides_the_farther():
    pixels = np.array([[0, 0], [9, 0], [0, 9], [2, 2], [9, 2], [2, 9]], float)
    nearness, shades = np.repeat([0.0, 5], 3), np.repeat([1.0, 0], 3)
    for triangles in ([[0, 1, 2], [3, 4, 5]], [[5, 4, 3], [0, 1, 2]]):
        painted, depth = paint(pixels, nearness, shades, np.array(triangles), (10, 10))
        assert (painted[1, 1], painted[3, 3], depth[3, 3]) == (1, 0, pytest.approx(5, abs=0.02))
        assert np.isnan(painted[9, 9]) and np.isfinite(painted).sum() == 55 + 15


def test_meg_sensors_known_only_by_name_lie_as_the_real_helmet_does(data):
    info = mne.io.read_info(next((data / "meg").glob("*ave.fif*")), verbose="error")
    sensors = [each for each in info["chs"] if each["ch_name"].startswith("MEG")]
    kinds = [("T", "mag") if each["ch_name"].endswith("1") else ("T/m", "grad") for each in sensors]
    channels = [ChannelHeader(each["ch_name"], *kind) for each, kind in zip(sensors, kinds, strict=True)]
    layout, brain = laid_out(make_header(1, "meg", "MEG", 1000, "float32", channels))
    true = np.array([each["loc"][:2] for each in sensors])
    assert min(np.corrcoef(sensor_points(layout)[:, axis], true[:, axis])[0, 1] for axis in (0, 1)) > 0.9
    assert {len(panel.channels) for panel in backdrop(layout, brain).panels} == {102, 204}


def test_a_topography_peaks_at_its_electrode():
    names = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
    (head,) = backdrop(*laid_out(amplifier(names, 500))).heads
    picture = head.topography(np.array(names) == "P4")
    peak = np.array(np.unravel_index(np.nanargmax(picture), picture.shape))[::-1] / len(picture)
    assert peak == pytest.approx(head.panel.places[names.index("P4")] / head.panel.size, abs=0.03)
    assert (peak > 0.55).all()  # right of the middle, and behind it
