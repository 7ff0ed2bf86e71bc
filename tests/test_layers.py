import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "core": (),
    "methods": ("core",),
    "acquisition": ("core", "methods", "stimulus.plan"),
    "stimulus": ("core",),
    "online": ("core", "methods", "acquisition"),
    "offline": ("core", "methods", "acquisition", "stimulus", "online"),
}


def imports(path):
    """Each module that a file imports, ours without the package's name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.removeprefix("vepscope.") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            yield ".".join([*package, node.module or ""]).removeprefix("vepscope.")


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_folders_import_only_what_lies_beneath(folder):
    found = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    for path, name in found:
        if name.split(".")[0] in (*MAY_IMPORT, "cli"):
            assert name.startswith((folder, *MAY_IMPORT[folder])), f"{path} imports {name}"
        assert "window" in path.parts or not name.startswith(("online.window", "PyQt6", "pyqtgraph")), path
        assert name != "pylsl" or path.name == "lsl.py", f"{path} could load liblsl unconfigured"


def test_help_loads_nothing_heavy():
    script = "import sys, vepscope.cli.main; print({'numpy', 'mne', 'pydantic', 'pylsl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
