# The set-up that scripts/demo, scripts/test and .ci/run share. Source it from the project's root.

readonly VENV_PYTHON=.venv/bin/python

fail() {
    echo "error: $*" >&2
    exit 1
}

is_suitable() {
    # Debian's Python lacks ensurepip until python3-venv is installed.
    "$1" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1
}

find_python() {
    local needed="Python 3.11 or later with its venv module (python3-venv on Debian and Ubuntu)"
    local candidate
    for candidate in "${PYTHON:-python3}" python3.{14,13,12,11} python; do
        if is_suitable "$candidate"; then
            echo "$candidate"
            return
        fi
        [[ -z ${PYTHON:-} ]] || fail "PYTHON=$PYTHON is not $needed."
    done
    fail "roomgeom needs $needed. Install it, or name it: PYTHON=/path/to/python $0"
}

installation_of() {
    "$1" -c 'import os, sys; print(os.path.realpath(sys.base_prefix), sys.version)' 2>/dev/null
}

venv_is_usable() {
    "$VENV_PYTHON" -c 'import pip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null &&
        [[ -z ${PYTHON:-} || $(installation_of "$PYTHON") == "$(installation_of "$VENV_PYTHON")" ]]
}

install_with_pip() {
    "$VENV_PYTHON" -m pip install --quiet --disable-pip-version-check --no-compile "$@" >&2
}

# uv is several times quicker, but does not read pip's settings. So only the checks try it.
install_with_uv() {
    install_with_pip uv && "$VENV_PYTHON" -m uv pip install --quiet "$@" >&2
}

# Make .venv hold an editable roomgeom, with the extra that is named, if any.
prepare_environment() {
    local extra=${1:-} python
    if ! venv_is_usable; then
        python=$(find_python) || exit
        echo "Making .venv with $("$python" --version)." >&2
        "$python" -m venv --clear .venv
    fi

    # An editable install points at this folder, so a move outdates it too.
    local stamp=.venv/installed-${extra:-base} wanted
    wanted=$(pwd -P && cat pyproject.toml)
    if [[ ! -f $stamp || $(<"$stamp") != "$wanted" ]]; then
        echo "Installing roomgeom${extra:+[$extra]} into .venv. This can take a few minutes." >&2
        if [[ $extra != dev ]] || ! install_with_uv --editable ".[dev]"; then
            install_with_pip --editable ".${extra:+[$extra]}"
        fi
        # pip compiles on one core, and the packages' own tests too. Like pip, skip what fails.
        "$VENV_PYTHON" -m compileall -qq -j 0 -x /tests/ .venv/lib roomgeom 2>/dev/null || true
        echo "$wanted" >"$stamp"
        [[ $extra != dev ]] || cp "$stamp" .venv/installed-test # dev includes it
    fi
}
