#!/usr/bin/env bash
# Runs the headless demo, and the tests that need no Qt, on Windows Python under Wine.
#
#   tests/wine.sh [FOLDER [PYTEST OPTIONS]]
#
# It needs Linux on x86-64, with wine, micromamba and the Python 3.11 that runs the tests.
# FOLDER keeps the installation for next time.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
home=${1:-$(mktemp -d)}
shift || true
mkdir -p "$home"
home=$(cd "$home" && pwd)
python=$home/python
packages=$python/Lib/site-packages
export WINEPREFIX=$home/prefix WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml="
export WINEPATH="Z:$python;Z:$python/Library/bin"
unset DISPLAY PYTHONPATH

if [ ! -e "$home/installed" ]; then
    micromamba create -y -q -p "$python" --platform win-64 -c conda-forge python=3.11
    # pip would judge a dependency's environment marker by this system, so that is done here for Windows.
    python3 - "$root/pyproject.toml" > "$home/requirements.txt" <<'END'
import sys, tomllib
from packaging.requirements import Requirement
windows = {"os_name": "nt", "sys_platform": "win32", "platform_system": "Windows", "platform_machine": "AMD64"}
with open(sys.argv[1], "rb") as file:
    for each in map(Requirement, tomllib.load(file)["project"]["dependencies"]):
        if "qt" not in each.name.lower() and (not each.marker or each.marker.evaluate(windows)):
            each.marker = None
            print(each)
END
    # The newest pydantic and typer call parts of Windows that Wine 8 lacks.
    python3 -m pip install -q --target "$packages" --platform win_amd64 --python-version 3.11 \
        --only-binary=:all: --no-compile --requirement "$home/requirements.txt" \
        pydantic==2.7.1 "typer==0.16.*" "click<8.2" colorama tzdata \
        brainflow edfio eeglabio hypothesis openpyxl psutil pytest pytest-timeout pytest-xdist pyxdf statsmodels \
        antio curryreader defusedxml lxml "dask[distributed]" mne-bids neo pybv pymatreader pynwb
    python3 -m pip install -q --target "$packages" --no-deps --no-compile mffpy deprecated pytz mne-realtime wrapt
    # Wine lacks a function that pyserial loads, and needs only to name an error.
    sed -i 's/= cfgmgr32.CM_MapCrToWin32Err/= lambda *_: 0/' "$packages/serial/tools/list_ports_windows.py"
    wineboot --init
    touch "$home/installed"
fi

# The checkout stands in for the installed package.
mkdir -p "$packages/vepscope" "$packages/vepscope-0.1.0.dist-info"
echo "__path__ = [r'Z:$root']" > "$packages/vepscope/__init__.py"
printf 'Metadata-Version: 2.1\nName: vepscope\nVersion: 0.1.0\n' > "$packages/vepscope-0.1.0.dist-info/METADATA"

# Python under Wine takes only pipes for its standard streams.
windows_python() { : | wine "$python/python.exe" "$@" 2>&1 | cat; }

# Your LSL configuration, or else vepscope's own, has to keep LSL on this computer.
config=$(realpath "${LSLAPICFG:-$home/lsl.cfg}")
if [ -z "${LSLAPICFG:-}" ]; then
    windows_python -c "from vepscope.core.lsl import config_text; print(config_text())" | tr -d '\r' > "$config"
fi
if ! grep -q "^ResolveScope = machine" "$config"; then
    echo "$config would let LSL search the network. Unset LSLAPICFG." >&2
    exit 2
fi
export LSLAPICFG=Z:$config
if [ $# -eq 0 ]; then
    (cd "$(mktemp -d)" && windows_python -m vepscope.cli demo --headless --set streams.wait_s=120)
    set -- --numprocesses=2 --ignore=tests/online/window tests
fi
cd "$root"
windows_python -m pytest -p no:cacheprovider "$@"
