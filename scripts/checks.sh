# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by ./run: the linters, the C++ tests under sanitizers, the manual, and pytest.

tools=$root/.venv-lint
sanitized=$root/build-sanitized
test_packages=(python3-pytest python3-hypothesis libgtest-dev dpkg-dev file iperf3 iproute2 iputils-ping)

# pip_install ENVIRONMENT REQUIREMENTS [OPTION...] does nothing if it has been done already.
pip_install() {
    local done=$1/$(basename "$2")
    cmp -s "$2" "$done" && return
    say "installing with pip into $(basename "$1"): $(grep -v '^#' "$2" | xargs -d '\n')"
    "$1/bin/python" -m pip install -q --disable-pip-version-check -r "$2" "${@:3}" >&2 &&
        cp "$2" "$done"
}

# The linters have an environment of their own, so they judge alike on every system.
prepare_tools() {
    "$tools/bin/python" -m pip --version &>/dev/null || "$venv/bin/python" -m venv --clear "$tools"
    pip_install "$tools" "$root/scripts/requirements-lint.txt"
}

# A requirement that keeps pip from replacing the NumPy that GNU Radio was built for.
numpy_in_use() { "$venv/bin/python" -c 'import numpy; print(f"numpy=={numpy.__version__}")'; }

prepare_test_extras() {
    pip_install "$venv" "$root/scripts/requirements-test.txt" "$(numpy_in_use)"
}

# check NAME COMMAND... prints one line, and the command's output only if it fails.
check() {
    local output start=$SECONDS
    if output=$("${@:2}" 2>&1); then
        echo "$1: passed in $((SECONDS - start)) s"
    else
        printf '%s\n%s: FAILED\n' "$output" "$1"
        return 1
    fi
}

check_cpp_format() {
    find include lib python tests \( -name '*.cc' -o -name '*.h' \) -print0 |
        xargs -0 "$tools/bin/clang-format" --dry-run -Werror
}

# A unity build reads the large headers once for many files, which is four times as quick.
# Its price: two files in one folder cannot use the same private name.
configure_sanitized() {
    configure "$sanitized" -DENABLE_TESTING=ON -DCMAKE_BUILD_TYPE=Sanitize \
        -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=20 &&
        cmake --build "$sanitized" --target build.ninja
}

check_cpp_faults() {
    configure_sanitized &&
        sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' "$sanitized/compile_commands.json" |
        grep -F -e "$root/lib/" -e "$sanitized/lib/" |
            xargs -d '\n' -n 1 -P "$(job_count)" "$tools/bin/clang-tidy" --quiet -p "$sanitized"
}

test_cpp() {
    configure_sanitized &&
        cmake --build "$sanitized" -j "$(job_count)" --target underlay_tests &&
        UBSAN_OPTIONS=print_stacktrace=1 "$sanitized/tests/cpp/underlay_tests" --gtest_brief=1
}

# lint [python] [cpp]
lint() {
    local status=0 parts=${*:-python cpp}
    if [[ $parts == *python* ]]; then
        check "ruff check" "$tools/bin/python" -m ruff check || status=1
        check "ruff format" "$tools/bin/python" -m ruff format --check || status=1
        check mypy "$tools/bin/python" -m mypy --no-incremental || status=1
    fi
    if [[ $parts == *cpp* ]]; then
        check clang-format check_cpp_format || status=1
        check clang-tidy check_cpp_faults || status=1
    fi
    return $status
}

run_lint() {
    prepare_system libgtest-dev
    prepare_venv
    cd "$root"
    prepare_tools
    lint "$@"
}

# All but pytest, at the lowest priority: in the time that pytest leaves idle.
check_in_background() {
    renice -n 19 -p $BASHPID >/dev/null
    local status=0
    check "C++ tests under ASan and UBSan" test_cpp || status=1
    lint || status=1
    check "the manual" build_docs || status=1
    return $status
}

run_tests() {
    prepare_system "${test_packages[@]}"
    build
    cd "$root"
    prepare_test_extras
    prepare_tools # before pytest, since a test runs mypy
    (($# == 0)) || exec "$venv/bin/python" -m pytest "$@"

    local status=0
    set -m # a process group of its own, so that all of it can be ended
    check_in_background </dev/null &>"$build_dir/checks.log" &
    background=$!
    # The radios' tests often wait for their clock, so they run beside the others.
    "$venv/bin/python" -m pytest -q tests/radio </dev/null &>"$build_dir/radio.log" &
    radios=$!
    set +m
    trap 'kill -- -$background -$radios 2>/dev/null' EXIT
    "$venv/bin/python" -m pytest -q --ignore tests/radio | tee "$build_dir/pytest.log" || status=1
    say "waiting for the radios' tests, the C++ tests, the linters and the manual"
    wait $radios || status=1
    wait $background || status=1
    trap - EXIT
    cat "$build_dir/checks.log" "$build_dir/radio.log"
    tail -n 1 "$build_dir/pytest.log"
    ((status == 0)) || fail "some checks FAILED"
}
