import distributed
import numpy as np
import pytest
from support.processes import under_wine
from support.recordings import add_at, amplifier, as_options, records

from vepscope.acquisition.importing.opening import write_records
from vepscope.acquisition.simulation.noise import pink_noise
from vepscope.core.text.result_tables import read_table, write_table

OPTIONS = as_options(
    *(
        "channels.electrodes={name}.tsv",
        "gamma.enabled=false",
        "onset.resamples=200",
        "line.hz=0",
        "epoch.start_ms=-50",
        "epoch.end_ms=400",
    ),
    *("phase.start_ms=-700", "analysis.plv_shuffles=100"),
)


def participant(folder, number, slowness_ms_per_mm):
    """Ten electrodes in one hemisphere, where a burst starts later by this much with each millimetre
    forward.
    """
    rng, name = np.random.default_rng([number, round(10 + slowness_ms_per_mm)]), f"P{number}"
    y_mm, times_s = (
        np.linspace(-95, 10, 10) + rng.uniform(-4, 4, 10),
        2 + np.cumsum(rng.uniform(1.3, 1.5, 100)),
    )
    values = 20 * pink_noise(200, 10, rng).draw(200 * 146)
    start_s = 0.17 + (y_mm + 40) * slowness_ms_per_mm / 1e3
    size = 45 * rng.uniform(0.8, 1.2, 10)
    add_at(
        values,
        200,
        times_s,
        lambda t: (
            size * np.sin(2 * np.pi * 9 * (t - start_s)) * np.sin(np.pi * ((t - start_s) / 0.25).clip(0, 1))
        ),
    )
    write_records(records(amplifier(10, 200, "ECoG"), values, times_s.tolist()), folder / f"{name}.xdf")
    write_table(
        folder / f"{name}.tsv",
        ["name", "x", "y", "z"],
        [(f"E{at + 1}", 35 * (-1) ** number, y, -10) for at, y in enumerate(y_mm)],
    )
    return f"{name}.xdf"


@pytest.mark.parametrize("speed", [0.9, pytest.param(-0.9, marks=pytest.mark.exhaustive), np.inf])
def test_a_planted_wave_across_twelve_participants(speed, command, tmp_path, undrawn):
    said = command(
        "group", *(participant(tmp_path, number, 1 / speed) for number in range(12)), "--jobs", 1, *OPTIONS
    )
    lines, asymmetries = (
        read_table(tmp_path / "group-results" / name) for name in ("propagation.tsv", "asymmetry.tsv")
    )
    assert [row["hemisphere"] for row in lines] == ["both", "left", "right"] * 4 and asymmetries[0][
        "n_participants"
    ] == "12"
    assert ("travels" in said) == np.isfinite(speed)
    if np.isinf(speed):
        assert {row["significant"] for row in lines + asymmetries} == {"0"}
    else:
        assert [float(row["speed_m_per_s"]) for row in lines[::3]] == pytest.approx([speed] * 4, rel=0.15)
        assert (
            float(asymmetries[0]["asymmetry"]) * speed > 0
            and lines[0]["significant"] == asymmetries[0]["significant"] == "1"
        )


def test_cores_and_dask_agree_with_one_process_and_a_rerun_does_only_what_is_left(command, tmp_path, undrawn):
    (tmp_path / "bad.xdf").write_text("no recording")
    inputs = ["bad.xdf", participant(tmp_path, 0, 1)]
    assert "bad is left out" in command("group", *inputs, "--out", "one", "--jobs", 1, *OPTIONS, status=2)
    command("group", *inputs, "--out", "cores", "--jobs", 2, *OPTIONS, status=2)
    ways = ["one", "cores"]
    if not under_wine():  # where Dask's own cluster does not start
        ways.append("dask")
        with distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
        ) as cluster:
            command(
                "group",
                *inputs,
                "--out",
                "dask",
                "--scheduler",
                cluster.scheduler_address,
                *OPTIONS,
                status=2,
            )
    tables = [path.relative_to(tmp_path / "one") for path in (tmp_path / "one").rglob("*.tsv")]
    assert len(tables) > 12
    for table in tables:
        assert len({(tmp_path / way / table).read_bytes() for way in ways}) == 1, table

    done = tmp_path / "one" / "participants" / "P0" / "onsets.tsv"
    written = done.stat().st_mtime_ns
    command("group", inputs[1], "cores/participants/P0", "--out", "one", "--jobs", 1, *OPTIONS)
    assert done.stat().st_mtime_ns == written and len(read_table(tmp_path / "one" / "participants.tsv")) == 2
