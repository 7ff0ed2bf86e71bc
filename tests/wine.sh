#!/usr/bin/env bash
# Runs the headless demo, and the tests that need no Qt, on Windows Python under Wine.
#
#   tests/wine.sh [FOLDER [PYTEST OPTIONS]]
#
# It needs Linux on x86-64, with wine, micromamba and Python 3.11. FOLDER keeps the installation for next time.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
home=${1:-$(mktemp -d)}
shift || true
python=$home/python
export WINEPREFIX=$home/prefix WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml="
export WINEPATH="Z:$python;Z:$python/Library/bin"
unset DISPLAY PYTHONPATH

if [ ! -e "$home/installed" ]; then
    micromamba create -y -q -p "$python" --platform win-64 -c conda-forge python=3.11
    packages=$python/Lib/site-packages
    # The newest pydantic and typer call parts of Windows that Wine 8 lacks.
    wanted=$(python3 - "$root/pyproject.toml" <<'END'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    print(*(each for each in tomllib.load(file)["project"]["dependencies"] if "qt" not in each.lower()))
END
)
    python3 -m pip install -q --target "$packages" --platform win_amd64 --python-version 3.11 \
        --only-binary=:all: --no-compile $wanted pydantic==2.7.1 "typer==0.16.*" "click<8.2" colorama tzdata \
        brainflow edfio eeglabio hypothesis openpyxl psutil pytest pytest-timeout pytest-xdist pyxdf statsmodels \
        antio curryreader defusedxml lxml "dask[distributed]" mne-bids neo pybv pymatreader pynwb
    python3 -m pip install -q --target "$packages" --no-deps --no-compile mffpy deprecated pytz mne-realtime wrapt
    # The checkout stands in for the installed package.
    mkdir -p "$packages/vepscope" "$packages/vepscope-0.1.0.dist-info"
    echo "__path__ = [r'Z:$root']" > "$packages/vepscope/__init__.py"
    printf 'Metadata-Version: 2.1\nName: vepscope\nVersion: 0.1.0\n' > "$packages/vepscope-0.1.0.dist-info/METADATA"
    # Wine lacks a function that pyserial loads, and needs only to name an error.
    sed -i 's/= cfgmgr32.CM_MapCrToWin32Err/= lambda *_: 0/' "$packages/serial/tools/list_ports_windows.py"
    wineboot --init
    touch "$home/installed"
fi

# Python under Wine takes only pipes for its standard streams.
windows_python() { : | wine "$python/python.exe" "$@" 2>&1 | cat; }

# vepscope's own configuration keeps LSL on this computer.
windows_python -c "from vepscope.core.lsl import config_text; print(config_text())" | tr -d '\r' > "$home/lsl.cfg"
grep -q "ResolveScope = machine" "$home/lsl.cfg"
export LSLAPICFG=Z:$home/lsl.cfg
if [ $# -eq 0 ]; then
    (cd "$(mktemp -d)" && windows_python -m vepscope.cli demo --headless --set streams.wait_s=120)
    set -- --numprocesses=2 --ignore=tests/online/window tests
fi
cd "$root"
windows_python -m pytest -p no:cacheprovider "$@"
