"""Sets vepscope up in .venv, with nothing but Python, and runs it.

python dev.py demo [OPTIONS]   the demonstration, up to its report
python dev.py test [OPTIONS]   the tests; options go to pytest
python dev.py test --quick     those that take under a minute together
python dev.py test --all       with the slow variants too
python dev.py lint             ruff and pyright
python dev.py install          only the set-up, and a launcher to double-click
"""

import ctypes.util
import hashlib
import os
import plistlib
import re
import shlex
import shutil
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LAUNCHER = "Start vepscope"
QUICK_TESTS = (
    "tests/test_layers.py",
    "tests/core",
    "tests/methods/test_compiled.py",
    "tests/offline/test_frozen.py",
    "tests/offline/findings/test_planted_findings.py",
    "tests/online/results/test_advice.py",
    "tests/online/window/test_views.py",
)
COMPILE_KERNELS = "import vepscope.online.engine.engine; vepscope.methods.compiled.load_kernels()"

# What Qt and PsychoPy load, with the Debian package of each.
LIBRARIES = {"GL": "libgl1 libgl1-mesa-dri", "GLU": "libglu1-mesa", "EGL": "libegl1", "dbus-1": "libdbus-1-3"}
LIBRARIES |= {"fontconfig": "fontconfig", "glib-2.0": "libglib2.0-0", "xkbcommon-x11": "libxkbcommon-x11-0"}
LIBRARIES |= {
    name[:-1]: f"lib{name}"
    for name in (
        "xcb-cursor0",
        "xcb-icccm4",
        "xcb-keysyms1",
        "xcb-shape0",
        "xcb-xinerama0",
        "xcb-image0",
        "xcb-render-util0",
    )
}
PROGRAMS = {"fc-list": "fonts-liberation"}
TEST_PROGRAMS = {"Xvfb": "xvfb xauth", "xdotool": "xdotool", "xrandr": "x11-xserver-utils", "git": "git"}
TEST_PROGRAMS |= {"openbox": "openbox"}


def install_system_packages(programs: dict[str, str]) -> None:
    """Without them only the windows are lost, so a refusal is no failure."""
    if sys.platform != "linux":
        return
    missing = [packages for name, packages in LIBRARIES.items() if not ctypes.util.find_library(name)]
    missing += [packages for name, packages in programs.items() if not shutil.which(name)]
    if not missing:
        return
    install = ["apt-get", "install", "-y", *" ".join(missing).split()]
    if os.geteuid() == 0 and shutil.which("apt-get"):
        print("Installing the windows' system libraries.", flush=True)
        quietly = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        commands = (["apt-get", "update"], install)
        if not any(subprocess.call(each, env=quietly, stdout=subprocess.DEVNULL) for each in commands):
            return
    print(f"The windows need system libraries. On Debian or Ubuntu:\n  sudo {' '.join(install)}", flush=True)


def can_show_stimuli() -> bool:
    """PsychoPy stops at Python 3.12, and what it needs on Windows stops at 3.11."""
    return sys.version_info < ((3, 12) if sys.platform == "win32" else (3, 13))


def remedy_for_python() -> str:
    if sys.platform == "win32":
        return "Use Python 3.11: delete any .venv, and run `py -3.11 dev.py`."
    return "Use Python 3.11 or 3.12: delete any .venv, and run this with one of them."


def install(extras: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"vepscope needs a newer Python. {remedy_for_python()}")
    if can_show_stimuli():
        extras = [*extras, "stimulus"]
    else:
        print(
            f"PsychoPy cannot be installed here, so no stimuli can be shown. {remedy_for_python()}",
            flush=True,
        )
    stamp, project = (
        ENVIRONMENT / "installed.txt",
        hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest(),
    )
    if stamp.is_file() and {project, *extras} <= set(stamp.read_text().split()):
        return
    print(f"Installing into {ENVIRONMENT}. The first time takes a few minutes.", flush=True)
    if not stamp.is_file():
        try:
            venv.create(ENVIRONMENT, with_pip=True)
        except (subprocess.CalledProcessError, SystemExit):
            sys.exit(
                "This Python cannot make environments. On Debian or Ubuntu: sudo apt-get install python3-venv"
            )
    wanted = f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT)
    # The tests compile what they import, which is far less.
    options = ["--quiet", *(["--no-compile"] if "dev" in extras else []), "--editable", wanted]
    done = subprocess.run([PYTHON, "-m", "pip", "install", *options], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nThe installation failed, as above.")
    subprocess.run([PYTHON, "-c", COMPILE_KERNELS])  # or the first session would begin with that
    stamp.write_text(" ".join([project, *extras]))


def leave_launcher(folder: Path, program: Path, platform: str = sys.platform) -> Path:
    """Make a file that opens the start window on a double click, from wherever it is copied to."""
    if platform == "win32":
        return Path(shutil.copyfile(program.with_suffix(".exe"), folder / f"{LAUNCHER}.exe"))
    if platform == "darwin":
        launcher = folder / f"{LAUNCHER}.app"
        file = launcher / "Contents" / "MacOS" / "start"
        file.parent.mkdir(parents=True, exist_ok=True)
        bundle = {"CFBundleExecutable": "start", "CFBundleName": "vepscope", "CFBundlePackageType": "APPL"}
        (launcher / "Contents" / "Info.plist").write_bytes(plistlib.dumps(bundle))
        text = f"#!/bin/sh\nexec {shlex.quote(str(program))}\n"
    else:
        launcher = file = folder / f"{LAUNCHER}.desktop"
        quoted = re.sub(r'["`$\\]', r"\\\g<0>", str(program)).replace("\\", "\\\\").replace("%", "%%")
        text = f'[Desktop Entry]\nType=Application\nName={LAUNCHER}\nExec="{quoted}" %f\nTerminal=false\n'
    file.write_text(text, encoding="utf-8")
    file.chmod(0o755)
    return launcher


def run(*arguments: str, folder: Path | None = ROOT) -> int:
    with subprocess.Popen([PYTHON, "-m", *arguments], cwd=folder) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                continue  # it has had the Ctrl-C too, and ends in its own time


def main() -> int:
    command, *options = sys.argv[1:] or [""]
    if command not in ("demo", "test", "lint", "install"):
        print(__doc__)
        return 0 if command in ("-h", "--help") else 2
    with ThreadPoolExecutor() as pool:
        programs = PROGRAMS | TEST_PROGRAMS if command == "test" else PROGRAMS
        system = pool.submit(install_system_packages, programs) if command != "lint" else None
        install(["dev"] if command in ("test", "lint") else [])
        if system:
            system.result()
    if command == "demo":
        return run("vepscope.cli", "demo", *options, folder=None)
    if command == "test":
        if "--quick" in options:
            options = [*QUICK_TESTS, *(each for each in options if each != "--quick")]
        chosen = [] if "--all" in options else ["-m", "not exhaustive"]
        options = [*chosen, *(each for each in options if each != "--all")]
        # Three workers even on two cores, since the live tests mostly wait for real time.
        return run("pytest", "--numprocesses=3", "--dist=worksteal", *options)
    if command == "lint":
        return max(
            run("ruff", "check"),
            run("ruff", "format", "--check"),
            run("pyright", "--pythonpath", str(PYTHON)),
        )
    launcher = leave_launcher(ROOT, PYTHON.with_name("vepscope-start"))
    print(f"Installed. Double-click {launcher}. The command is {PYTHON.with_name('vepscope')}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
