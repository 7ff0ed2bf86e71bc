"""Lists what the code offers today, in the form of tests/released/offered.toml."""

import inspect
import json
from typing import Literal, get_args, get_origin

import typer.main
from support.recordings import as_options

from vepscope import offline, online, stimulus
from vepscope.cli.main import app
from vepscope.core.markers import presented
from vepscope.core.settings.file import fields
from vepscope.offline.chapters.phase.task_effect import TASK_COLUMNS

SMALL = as_options("onset.resamples=200", "simulation.spikes_per_min=0", "stimulus.rest_s=0")
WORDS = as_options(
    "stimulus.blocks=1",
    "stimulus.trials_per_block=60",
    "stimulus.on_ms=300",
    "stimulus.off_ms=[500, 600]",
    "simulation.rate_hz=400",
    "simulation.grid_rows=2",
    "simulation.strips=0",
    "simulation.silent_share=0",
    "simulation.noise_uv=5",
    "phase.end_ms=500",
    "analysis.methods=phase,references,wideband",
    "analysis.plv_shuffles=100",
    "analysis.epochs=true",
)
OCTANTS = as_options("stimulus.blocks=2", "simulation.rate_hz=250", "phase.enabled=false")
DARTBOARD = as_options(
    "stimulus.blocks=1",
    "stimulus.trials_per_block=40",
    "stimulus.patches=4",
    "stimulus.contrasts=[95]",
    "simulation.rate_hz=300",
    "phase.enabled=false",
    "sources.search=none",
)


def commands():
    """By command, its options, and its arguments in their order. `=` marks an option that takes a value."""
    group = typer.main.get_command(app)
    listed = {}
    for name, command in {"vepscope": group, **group.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments and not each.hidden]
        listed[name] = [f"argument {number}" for number in range(1, len(arguments) + 1)]
        listed[name] += [each.opts[0] + ("" if each.is_flag else "=") for each in options]
    return listed


def settings():
    """By section, its keys, and as `key=value` each choice of a key that has a few."""
    listed = {}
    for key, field in fields():
        section, _, name = key.rpartition(".")
        own = listed.setdefault(section or "top", [])
        own.append(name)
        if name != "version":
            own += [f"{name}={choice}" for choice in _choices(field.annotation)]
    return listed


def _choices(annotation):
    """The fixed values that a type takes, also within a list or beside a number."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def api():
    """The names of the API, the members of its classes, and the parameters of each function."""
    members = [name for name in dir(offline.Analysis) if not name.startswith("_")]
    functions = {"analyze": offline.analyze} | {name: getattr(offline.Analysis, name) for name in members}
    functions |= {"follow": online.follow, "add": online.RunningAnalysis.add}
    functions |= {"RunningAnalysis": online.RunningAnalysis.__init__}
    functions |= {"Timing": stimulus.Timing.__init__, "mark": stimulus.Timing.mark}
    listed = {"names": [*offline.__all__, *online.__all__, *stimulus.__all__], "members": members}
    for name, function in functions.items():
        if inspect.isfunction(function):
            parameters = enumerate(inspect.signature(function).parameters.values(), 1)
            listed[name] = [
                each.name if each.kind == each.KEYWORD_ONLY else f"{place}: {each.name}"
                for place, each in parameters
            ]
    return listed


def tables():
    """The columns of the tables that the short sessions of `results` do not write."""
    return {
        presented.PRESENTED: list(presented.PRESENTED_COLUMNS),
        presented.KEYS: list(presented.KEY_COLUMNS),
        "task-effect.tsv": list(TASK_COLUMNS),
    }


def results(command, folder, paradigm):
    """Simulate and analyse a short session. Returns the files that were written, with their columns."""
    own = {"words": WORDS, "octants": OCTANTS, "dartboard": DARTBOARD}[paradigm]
    options = ["--config", paradigm, *SMALL, *own]
    command("simulate", "p.xdf", *options)
    options += as_options("channels.electrodes=p-electrodes.tsv")
    if paradigm == "dartboard":
        options += as_options("sources.operator=p-operator.npz")
    command("analyze", "p.xdf", "--out", "analyze", *options)
    study = "sources" if paradigm == "dartboard" else "group"
    command(study, "analyze", "--out", study)
    paths = [path for name in ("analyze", study) for path in sorted((folder / name).glob("[!.]*.*"))]
    return {path.relative_to(folder).as_posix(): _columns(path) for path in paths}


def _columns(path):
    if path.suffix == ".tsv":
        return path.read_text(encoding="utf-8").partition("\n")[0].split("\t")
    if path.suffix == ".json":
        said = json.loads(path.read_text(encoding="utf-8"))
        inner = {key: said.get(key, ()) for key in ("counts", "timing", "versions")}
        inner["runs"] = said.get("runs", [()])[0]
        return [*said, *(f"{key}.{name}" for key, names in inner.items() for name in names)]
    return []
