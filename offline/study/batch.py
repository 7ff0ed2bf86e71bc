"""Analyses many participants side by side, and never the same one twice."""

import hashlib
import importlib
import json
import multiprocessing
import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from ...core.errors import InputError, missing_extra
from ...core.files import write_text
from ...core.session_folder import SessionFolder, find_recordings
from ...core.settings.file import load_settings, named_for, path_settings, settings_text
from ...core.settings.schema import Settings
from ...online.results.files.summary import read_summary
from ..analysis import Progress
from ..pipeline import run_analysis
from ..report.page import claim_study_folder

_MOST_WORKERS = 4


@dataclass(frozen=True)
class Job:
    """One participant's analysis."""

    name: str
    settings: Settings
    results: Path
    recordings: tuple[Path, ...] = ()
    """Empty if the results were given."""
    session: SessionFolder | None = None

    @property
    def receipt(self) -> Path:
        """Written last, so that it vouches for a whole folder."""
        return self.results / ".analysed-from"

    def fingerprint(self) -> str:
        """Return a digest of the inputs and the settings, which stays the same when the study is moved."""
        inputs = [*self.recordings, *(path for path in path_settings(self.settings) if path.is_file())]
        files = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in inputs]
        facts = [version("vepscope"), files, settings_text(self.settings, self.results, with_results=True)]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def done(self) -> bool:
        """Say whether the results are there, and come from these inputs and settings."""
        return not self.recordings or (
            self.receipt.is_file() and self.receipt.read_text() == self.fingerprint()
        )


def analyse_participants(
    inputs: Sequence[Path],
    config: str | None,
    overrides: Sequence[str],
    out: Path,
    workers: int,
    scheduler: str | None,
    on_progress: Progress,
) -> tuple[dict[str, tuple[Path, Settings]], dict[str, str]]:
    """Return by name each participant's results folder and settings, and why the others have none.

    0 `workers` means one for each core, up to 4.
    """
    jobs, failures = plan_jobs(inputs, config, overrides, out)
    claim_study_folder(out)
    workers = workers or min(os.cpu_count() or 1, _MOST_WORKERS)
    failures |= run_jobs(jobs, min(workers, len(jobs)), scheduler, on_progress)
    results = {job.name: (job.results, job.settings) for job in jobs if job.name not in failures}
    return results, failures


def plan_jobs(
    inputs: Sequence[Path], config: str | None, overrides: Sequence[str], out: Path
) -> tuple[list[Job], dict[str, str]]:
    """Return a job for each input, which is one participant, and by name why the others have none."""
    paths = [Path(os.path.abspath(path)) for path in inputs]
    if len(set(paths)) < len(paths):
        raise InputError("An input is named twice, which would count that participant twice. Name each once.")
    load_settings(config, overrides)  # a mistake here is everyone's
    jobs = []
    failures = {}
    for name, path in zip(_names(paths), paths, strict=True):
        try:
            if (path / "summary.json").is_file() and not SessionFolder(path).recordings():
                read_summary(path)
                stored = load_settings(path / "settings.toml", overrides, sources_from=config)
                jobs.append(Job(name, named_for(stored, name), path))
                continue
            recordings, session = find_recordings(path)
            settings = load_settings(config or (session.settings if session else None), overrides)
            whole = session if path.is_dir() else None
            jobs.append(
                Job(
                    name,
                    named_for(settings, name),
                    out.absolute() / "participants" / name,
                    tuple(recordings),
                    whole,
                )
            )
        except InputError as error:
            failures[name] = str(error)
    return jobs, failures


def run_jobs(
    jobs: Sequence[Job], workers: int, scheduler: str | None, on_progress: Progress
) -> dict[str, str]:
    """Run the jobs that are not done yet, and return by name why some failed."""
    due = [job for job in jobs if not job.done()]
    failures = {}
    on_progress("Analysing participants", 1 - len(due) / max(len(jobs), 1))
    if due:
        outcomes = _on_cluster(due, scheduler) if scheduler else _on_cores(due, workers)
        for count, (job, failure) in enumerate(outcomes, len(jobs) - len(due) + 1):
            failures |= {job.name: failure} if failure else {}
            on_progress("Analysing participants", count / len(jobs))
    return {job.name: failures[job.name] for job in jobs if job.name in failures}


def analyse_one(job: Job) -> str:
    """Run a job, and return why it failed. One BLAS thread makes the sums the same anywhere."""
    try:
        fingerprint = job.fingerprint()
        job.receipt.unlink(missing_ok=True)
        with threadpool_limits(1):
            run_analysis(job.recordings, job.settings, job.session, lambda *_: None).save(job.results)
        write_text(job.receipt, fingerprint)
    except InputError as error:
        return str(error)
    except Exception as error:  # whatever one recording provokes must not cost the others
        return f"Its analysis failed ({error!r}). `vepscope analyze` on it shows more."
    return ""


def _names(paths: list[Path]) -> list[str]:
    """The file's or folder's name, or its parent's where that says nothing, numbered if still not unique."""
    names: list[str] = []
    for given in paths:
        path = SessionFolder(given).root.path  # a task is named after its session
        own = path.name if path.is_dir() else path.name.partition(".")[0]
        plain = (path.parent.name if own in ("results", "recording", "live") else own) or "participant"
        name = plain
        while name.lower() in (each.lower() for each in names):
            name = f"{plain}-{len(names) + 1}" if name == plain else f"{name}x"
        names.append(name)
    return names


def _on_cores(jobs: Sequence[Job], workers: int) -> Iterator[tuple[Job, str]]:
    if workers == 1:
        yield from ((job, analyse_one(job)) for job in jobs)
        return
    waiting = deque(jobs)
    running: dict[Future[str], tuple[Job, ProcessPoolExecutor]] = {}
    with ExitStack() as pools:
        while waiting or running:
            while waiting and len(running) < workers:
                job = waiting.popleft()
                # A pool for each, since one process that runs out of memory breaks its whole pool.
                pool = pools.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
                running[pool.submit(analyse_one, job)] = (job, pool)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                pool.shutdown()
                try:
                    yield job, future.result()
                except BrokenProcessPool:
                    yield job, "Its process died, perhaps for lack of memory. Try fewer --jobs."


def _on_cluster(jobs: Sequence[Job], scheduler: str) -> Iterator[tuple[Job, str]]:
    try:
        distributed = importlib.import_module("distributed")
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start it, or correct the address."
        ) from None
    with client:
        futures = {client.submit(analyse_one, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures[future]
            failure = future.result() if future.status == "finished" else "Its worker was lost."
            unseen = (
                ""
                if failure or job.receipt.is_file()
                else "Its results are not here. Workers must share this disk."
            )
            yield job, failure or unseen
