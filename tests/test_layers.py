"""The layout that docs/development.md describes."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOP = ("acquisition", "cli", "configs", "core", "methods", "offline", "online", "stimulus")
BASE = ("core", "methods")
RESULTS = (*BASE, "online.store", "online.statistics.types", "online.results")
READING = (*RESULTS, "online.statistics", "online.engine", "acquisition")
LIVE = (*READING, "online.reading")
MAY_IMPORT = {
    "core": (),
    "methods": ("core",),
    "acquisition": (*BASE, "stimulus.plan"),
    "stimulus": ("core",),
    "online.engine": BASE,
    "online.store": BASE,
    "online.statistics": (*BASE, "online.store"),
    "online.results": (
        *RESULTS,
        *(f"online.statistics.{name}" for name in ("shape", "collection", "averages")),
    ),
    "online.reading": READING,
    "online.live": LIVE,
    "online.session": (*LIVE, "online.live", "stimulus.plan"),
    "online.window": (*RESULTS, "online.live"),
    "online.window.start": (*RESULTS, "online.window", "online.session.starting", "online.session.findings"),
    "offline": (*RESULTS, "online.reading", "acquisition"),
    "cli": TOP,
}
THREADS = ("threading", "queue", "concurrent.futures.ThreadPoolExecutor")
PURE = (*THREADS, "time", "datetime", "socket", "os", "pathlib", "tempfile", "core.files")
NEVER_IMPORTS = {
    "online.engine": PURE,
    "online.statistics": PURE,
    "online.window": (*THREADS[1:], "threading.Thread", "online.results.snapshot", "online.store"),
    "offline": THREADS,
    "cli": ("subprocess", "threading.Thread", "tempfile"),
}
NEVER_IMPORTS["online.window.start"] = (*NEVER_IMPORTS["online.window"], "subprocess")
MOST_MODULES = 14


def modules(folder):
    return sorted((ROOT / folder.replace(".", "/")).rglob("*.py"))


def imports(path):
    """The full name of all that a file imports, ours without the package's name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.removeprefix("vepscope.") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            module = ".".join(filter(None, [*package, node.module]))
            yield from (f"{module}.{alias.name}".removeprefix("vepscope.") for alias in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_folders_import_only_what_lies_beneath(folder):
    beneath = {path for own in MAY_IMPORT if own.startswith(f"{folder}.") for path in modules(own)}
    found = [(path, name) for path in modules(folder) if path not in beneath for name in imports(path)]
    assert found
    for path, name in found:
        assert not within(name, TOP) or within(name, (folder, *MAY_IMPORT[folder])), f"{path} imports {name}"
        assert not within(name, NEVER_IMPORTS.get(folder, ())), f"{path} imports {name}"
        assert within(folder, ["online.window"]) or not within(name, ("PyQt6", "pyqtgraph")), path
        assert not within(name, ["pylsl"]) or path.name == "lsl.py", f"{path} could load liblsl unconfigured"


def test_every_module_falls_under_a_rule():
    ruled = {path for folder in MAY_IMPORT for path in modules(folder)}
    assert {path.name for folder in TOP for path in modules(folder) if path not in ruled} == {"__init__.py"}


def test_every_folder_is_short_and_is_installed():
    folders = {path.parent for folder in TOP for path in modules(folder)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    names = {".".join(("vepscope", *folder.relative_to(ROOT).parts)) for folder in folders}
    assert names == set(project["tool"]["setuptools"]["packages"])
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > MOST_MODULES] == []


def loaded_by(module):
    script = f"import sys, {module}; print(*sys.modules)"
    return subprocess.check_output([sys.executable, "-c", script], text=True).split()


def test_help_loads_nothing_heavy():
    assert not {"numpy", "mne", "pydantic", "pylsl"} & set(loaded_by("vepscope.cli.main"))


def test_the_api_loads_nothing_of_a_live_session():
    live = ("vepscope.online.live", "vepscope.online.session", "vepscope.online.window", "PyQt6", "pylsl")
    assert [name for name in loaded_by("vepscope.offline") if within(name, live)] == []
