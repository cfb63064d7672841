# Sourced by the scripts beside it: makes sure that .venv exists and is up to date.
root=$(cd "$(dirname "$0")/.." && pwd)
python="$root/.venv/bin/python"
# Sweeps and tests start many processes, which would each compile the same modules.
unset PYTHONDONTWRITEBYTECODE

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "Python 3.11 or newer was not found. Install it, or set PYTHON to its path." >&2
    return 2
}

# install_project NAME [EXTRAS]: the stamp NAME remembers what was last installed.
install_project() {
    stamp="$root/.venv/installed-$1"
    wanted="$root $(cat "$root/pyproject.toml" "$root/scripts/constraints.txt" | cksum)"
    if [ -x "$python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    echo "Installing into .venv (once; about a minute)..." >&2
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        base_python=$(find_python)
        "$base_python" -m venv "$root/.venv" >&2
    fi
    (cd "$root" && "$python" -m pip install --quiet --disable-pip-version-check \
        --constraint scripts/constraints.txt --editable ".${2:-}") >&2
    echo "$wanted" >"$stamp"
}
