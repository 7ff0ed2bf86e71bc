"""Builds a participant's source model from the cortex and a forward model."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...acquisition.importing.formats.mne_raw import read_sensors
from ...core.channels.surface_files import HEMISPHERES
from ...core.errors import InputError, library_reason, reading
from ...core.settings.analysis import SourceSettings
from ...core.source_model import SourceModel, read_source_model
from ...methods.sources.lead_field import free_forward, normal_gain
from ...methods.sources.surface import side_by_side
from .cortex import Cortex, read_cortex

_FURTHEST_MM = 7.0


def source_model(settings: SourceSettings, recorded: mne.Info | None = None) -> SourceModel:
    """`recorded` describes the sensors where the settings do not."""
    if settings.operator:
        return read_source_model(Path(settings.operator))
    halves = [read_cortex(settings, hemisphere) for hemisphere in HEMISPHERES]
    points = np.vstack([h.points_mm for h in halves])
    normals = np.vstack([h.normals for h in halves])
    area = np.concatenate([h.area for h in halves])
    field_deg = np.concatenate([h.field_deg for h in halves])
    with mne.use_log_level("error"):
        forward = (
            _given_forward(settings, halves) if settings.forward else _computed(settings, points, recorded)
        )
    kind = _sensor_type(settings, forward["info"])
    rows = np.array(forward["info"].get_channel_types()) == kind
    gain, distances_mm = normal_gain(forward, points, normals)
    if (far := (distances_mm[area > 0] > _FURTHEST_MM).mean()) > 0.05:
        raise InputError(
            f"{far:.0%} of V1 to V3 lies over {_FURTHEST_MM:g} mm from any source of the forward model. "
            "Check that "
            "the surfaces and the BEM or forward solution belong to one subject, in FreeSurfer's surface "
            "coordinates."
        )
    return SourceModel(
        sensors=tuple(np.array(forward["sol"]["row_names"])[rows].tolist()),
        sensor_type=kind,
        gain=gain[rows],
        flat_mm=side_by_side([half.flat_mm for half in halves]),
        hemisphere=np.repeat([0, 1], [len(half.area) for half in halves]),
        area=area,
        angle_deg=np.angle(field_deg, deg=True) % 360,
        eccentricity_deg=np.abs(field_deg),
    )


def _sensor_type(settings: SourceSettings, info: mne.Info) -> str:
    wanted = [settings.channel_type] if settings.channel_type else ["grad", "mag", "eeg"]
    if not (present := [kind for kind in wanted if kind in info.get_channel_types()]):
        raise InputError(f"The sensors hold no {' or '.join(wanted)} channels. Correct sources.channel_type.")
    return present[0]


def _given_forward(settings: SourceSettings, halves: list[Cortex]) -> mne.Forward:
    with reading("sources.forward", settings.forward):
        forward = mne.read_forward_solution(settings.forward, ordered=False)
    if forward["sol"]["data"].shape[1] != 3 * forward["nsource"]:
        raise InputError(
            f"{settings.forward} has fixed orientations. Save it as make_forward_solution gave it."
        )
    surfaces = [space["np"] for space in forward["src"] if space["type"] == "surf"]
    own = [half.n_surface_vertices for half in halves]
    if (
        surfaces
        and surfaces != own
        and not (surfaces == [163_842] * 2 and set(own) <= {2562, 10_242, 40_962})
    ):
        raise InputError(
            f"{settings.forward} was made on surfaces of {surfaces} vertices, but these have {own}. Give "
            "this subject's forward solution."
        )
    return forward


def _computed(settings: SourceSettings, points_mm: np.ndarray, recorded: mne.Info | None) -> mne.Forward:
    in_subject = sorted(Path(settings.subject, "bem").glob("*-bem*.fif")) if settings.subject else []
    solved = [path for path in in_subject if path.name.endswith("-sol.fif")] or in_subject
    bem = settings.bem or (str(solved[0]) if len(solved) == 1 else "")
    if not bem or not settings.trans:
        raise InputError(
            "Sources need a forward model. Set sources.forward, or sources.bem and sources.trans."
        )
    info: Any = read_sensors(settings.sensors) if settings.sensors else recorded
    kind = _sensor_type(settings, info) if info else ""
    if not info or (kind != "eeg" and not settings.sensors):
        raise InputError(
            "The sensors' geometry is not known. Name a FIF file of this session in sources.sensors."
        )
    placed = [
        at
        for at in mne.channel_indices_by_type(info)[kind]
        if np.nan_to_num(info["chs"][at]["loc"][:3]).any()
    ]
    if len(placed) < 4:
        raise InputError("The electrodes have no positions. Set channels.electrodes, or sources.sensors.")
    trans: Any = settings.trans
    if trans != "fsaverage":
        with reading("sources.trans", settings.trans):
            trans = mne.read_trans(settings.trans)
    with reading("sources.bem", bem):
        surfaces = mne.read_bem_surfaces(bem)
        if kind == "eeg" and len(surfaces) < 3:
            raise InputError(f"EEG needs a BEM of three layers, and {bem} has {len(surfaces)}. Give another.")
        conductor = mne.read_bem_solution(bem) if "-sol." in bem else mne.make_bem_solution(surfaces)
    try:
        return free_forward(points_mm, mne.pick_info(info, placed), trans, conductor)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"No forward model can be computed: {library_reason(error)}. Check sources.trans and sources.bem."
        ) from None
