"""Sessions with a run that went wrong, exports that overlap, and analyses that were interrupted."""

import json

import edfio
import numpy as np
import pytest
from support.recordings import ERP_ONLY, MARKERS, amplifier, configured, noise, records, texts, written

from vepscope.core.settings.file import save_settings
from vepscope.core.text.result_tables import read_table
from vepscope.offline.analysis import analyse
from vepscope.offline.report import page

QUICK = configured("participant=P1", "onset.enabled=false", *ERP_ONLY)


def run(names=("O1", "O2"), rate_hz=250, stimuli=4, seed=0):
    return records(
        amplifier(list(names), rate_hz), noise(8, rate_hz, len(names), seed), range(2, 2 + stimuli)
    )


def session(folder, *runs, settings=QUICK):
    """Each run is its records, or else its file's bytes."""
    (folder := folder / "s").mkdir()
    save_settings(settings, folder / "settings.toml")
    for number, made in enumerate(runs, 1):
        path = folder / f"recording{f'-{number}' * (number > 1)}.xdf"
        path.write_bytes(made) if isinstance(made, bytes) else written(folder, made).rename(path)
    return folder


def summary_of(folder):
    return json.loads((folder / "results" / "summary.json").read_text(encoding="utf-8"))


def test_runs_without_samples_are_named_and_cost_no_other(command, undrawn, tmp_path):
    amplifier_off = [amplifier(["O1", "O2"], 250), MARKERS, texts(MARKERS, [(1, "flash")])]
    folder = session(tmp_path, b"", run(), amplifier_off, run(seed=1), bytes(500), [], b"XDF:\x01")
    command("analyze", folder)
    summary = summary_of(folder)
    left_out = {text.split()[0] for text in summary["warnings"] if "is left out" in text}
    assert left_out == {"recording.xdf", *(f"recording-{number}.xdf" for number in (3, 5, 6, 7))}
    assert summary["counts"]["kept"] == 8 and summary["complete"]
    assert command("export", folder).count("Wrote") == 2


@pytest.mark.parametrize("content", [b"", bytes(500)])
def test_a_session_of_nothing_but_empty_runs_is_refused(content, command, tmp_path):
    assert "recording.xdf" in command("analyze", session(tmp_path, content, content), status=2)


@pytest.mark.parametrize("odd", [{"names": ("O1", "O2", "Oz")}, {"names": ("O2", "O1")}, {"rate_hz": 500}])
def test_the_channels_with_the_most_stimuli_are_analysed(odd, command, undrawn, tmp_path):
    folder = session(tmp_path, run(**odd, stimuli=5), run(), run(seed=1))
    assert "recording.xdf is left out" in command("analyze", folder)
    assert summary_of(folder)["counts"]["kept"] == 8

    # Recordings that the user has put together may be of two participants.
    paths = [path.rename(tmp_path / f"{at}.xdf") for at, path in enumerate(folder.glob("*.xdf"))]
    assert "Analyse the recordings separately" in command("analyze", *paths, status=2)


def test_channels_that_the_settings_cannot_work_with_are_left_out(command, undrawn, tmp_path):
    settings = configured("channels.bad=O2", "onset.enabled=false", *ERP_ONLY)
    folder = session(tmp_path, run(stimuli=2), run(("O1", "Oz")), settings=settings)
    assert "channels.bad" in command("analyze", folder) and summary_of(folder)["counts"]["kept"] == 2


@pytest.mark.parametrize("mains_uv", [0, 300])
def test_exports_that_overlap_are_named_although_each_has_its_own_scale(mains_uv, tmp_path):
    mains = mains_uv * np.sin(np.arange(15_000) * 2 * np.pi / 5)
    values = noise(60, 250, 4, size=20).cumsum(axis=0) / 10 + noise(60, 250, 4, 1, 100) + mains[:, None]
    for name, start_s, end_s in (("late", 15, 40), ("early", 0, 25), ("apart", 40, 60)):
        cut = values[start_s * 250 : end_s * 250].T
        signals = [
            edfio.EdfSignal(each, 250, label=f"G{at}", physical_dimension="uV") for at, each in enumerate(cut)
        ]
        flashes = [edfio.EdfAnnotation(time_s, None, "flash") for time_s in range(2, 18)]
        edfio.Edf(signals, annotations=flashes).write(tmp_path / f"{name}.edf")
    results = analyse([tmp_path / f"{name}.edf" for name in ("late", "early", "apart")], QUICK)
    (said,) = (text for text in results.file_warnings if "count twice" in text)
    assert said.startswith("late.edf begins with the samples that early.edf has at 15.0 s")


def test_ctrl_c_during_a_second_analysis_leaves_nothing_that_passes_for_whole(
    command, undrawn, monkeypatch, tmp_path
):
    def interrupt(*_):
        raise KeyboardInterrupt

    results = session(tmp_path, run()) / "results"
    command("analyze", "s")
    assert list(results.glob("figures/*"))
    with monkeypatch.context() as patched:
        patched.setattr(page, "rendered", interrupt)
        command("analyze", "s", "--set", "channels.bad=O1", status=130)
    assert read_table(results / "channels.tsv")[0]["status"] == "bad"
    assert not summary_of(results.parent)["complete"] and not list(results.glob("figures/*"))
    assert "it was interrupted" in (results / "report.html").read_text(encoding="utf-8")
    assert "was interrupted. Analyse the recording again" in command("group", results, status=2)

    command("analyze", "s")
    assert summary_of(results.parent)["complete"]
    assert "Visual evoked responses" in (results / "report.html").read_text(encoding="utf-8")
