"""The final tables of a few recordings, as they were when the other tests had held them to the truth.

A change of structure must leave them alone. After a change of method, freeze them anew and compare:
`VEPSCOPE_FREEZE=1 python dev.py test tests/offline/test_frozen.py`
"""

import os
from pathlib import Path

import pytest
from support.recordings import configured, simulated

from vepscope.core.text.result_tables import read_table, write_table
from vepscope.offline.analysis import analyse
from vepscope.online.results.files.tables import result_tables

FROZEN = Path(__file__).with_name("frozen")
SMALL = ("simulation.rate_hz=500", "stimulus.rest_s=0", "simulation.grid_rows=3", "simulation.grid_columns=4")
SMALL += ("simulation.sensors=ecog", "simulation.strips=1")
SIMULATED = {
    "objects": (100, ("stimulus.on_ms=300", "stimulus.off_ms=[500, 600]")),
    "dartboard": (60, ("stimulus.patches=4", "stimulus.contrasts=[95]", "band.high_hz=50")),
    "faces": (60, ("stimulus.on_ms=500", "stimulus.off_ms=600", "reference.kind=bipolar")),
}
REAL = {"gratings": "*.xdf", "ecog-video": "*.fif.gz"}


def is_same(found, frozen):
    """Another processor adds up in another order."""
    try:
        return float(found) == pytest.approx(float(frozen), rel=2e-3, abs=0.02)
    except ValueError:
        return found == frozen


@pytest.mark.parametrize("name", [*SIMULATED, *REAL])
def test_the_final_tables_are_unchanged(name, request, tmp_path):
    if name in REAL:
        settings = configured()
        recordings = sorted((request.getfixturevalue("data") / name).glob(REAL[name]))
    else:
        duration_s, overrides = SIMULATED[name]
        settings = configured(*SMALL, *overrides, config=name)
        recordings = [simulated(tmp_path, settings, duration_s)[0]]
    tables = result_tables(analyse(recordings, settings), ())
    for table in ("onsets", "contrasts", "itc"):
        frozen_path = FROZEN / f"{name}-{table}.tsv"
        path = frozen_path if os.environ.get("VEPSCOPE_FREEZE") else tmp_path / frozen_path.name
        write_table(path, *tables[table])
        found, frozen = read_table(path), read_table(frozen_path)
        assert len(found) == len(frozen), table
        changed = [
            (row["condition"], row["channel"], row.get("signal"), column, cell, own[column])
            for own, row in zip(found, frozen, strict=True)
            for column, cell in row.items()
            if not is_same(own[column], cell)
        ]
        assert not changed, table
