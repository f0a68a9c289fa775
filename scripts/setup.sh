# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by ./run: system packages, the virtual environment and the build. Standard output is
# left to the command that follows.

venv=$root/.venv
build_dir=$root/build-run # build/ stays free for your own cmake
gnuradio_packages=(gnuradio gnuradio-dev pybind11-dev libuhd-dev gir1.2-gtk-3.0)
build_packages=(
    g++ cmake ninja-build libboost-dev libeigen3-dev libhwy-dev python3-venv
    python3-click python3-h5py python3-matplotlib python3-pyqtgraph python3-scipy python3-tqdm
    python3-yaml
)

say() { echo "run: $*" >&2; }

fail() {
    say "$@"
    exit 1
}

# The number of compilers that the cores and the memory allow.
job_count() {
    local by_memory
    by_memory=$(awk '/^MemTotal/ { print int($2 / 1500000) + 1 }' /proc/meminfo)
    echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((by_memory < $(nproc) ? by_memory : $(nproc)))}"
}

is_installed() { [[ $(dpkg-query -W -f='${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]; }

install_packages() {
    if ! command -v apt-get >/dev/null; then
        say "there is no apt here; assuming the equivalents of: $*"
        return
    fi
    local package missing=() as_root=()
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || fail "as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "installing with ${as_root[*]/%/ }apt-get: ${missing[*]}"
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    "${apt[@]}" update >&2 || say "some package lists could not be updated; trying with the rest"
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >/dev/null ||
        fail "apt-get could not install: ${missing[*]}"
}

# The first python3 on PATH is often not the one that has GNU Radio. -s leaves out what
# a user's own pip has put in front of the system's packages.
find_python() {
    local python
    for python in ${GR_UNDERLAY_PYTHON:-/usr/bin/python3 $(type -aP python3)}; do
        if [[ $python != "$venv"/* ]] && "$python" -s -c 'import gnuradio.gr' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    return 1
}

# Install what the build needs, and any further packages given.
prepare_system() {
    local packages=("${build_packages[@]}" "$@")
    # A GNU Radio that was built from source must not get a second one beside it.
    if is_installed gnuradio || ! find_python >/dev/null; then
        packages+=("${gnuradio_packages[@]}")
    fi
    install_packages "${packages[@]}"
}

prepare_venv() {
    if [[ $(cat "$venv/checkout" 2>/dev/null) == "$root" ]] &&
        "$venv/bin/python" -s -c 'import gnuradio.gr' 2>/dev/null; then
        return
    fi
    local python
    python=$(find_python) ||
        fail "no Python imports gnuradio.gr; install GNU Radio 3.10, or set GR_UNDERLAY_PYTHON"
    say "creating .venv from $python"
    if [[ -f $venv/checkout ]]; then # moved, or made by a Python that is gone
        rm -rf "$venv" "$build_dir" "$root/build-sanitized"
    fi
    "$python" -m venv --system-site-packages "$venv" >&2
    echo "$root" >"$venv/checkout"
}

# configure DIRECTORY [OPTION...]
configure() {
    [[ -f $1/build.ninja ]] ||
        cmake -S "$root" -B "$1" -G Ninja -Wno-dev "${@:2}" -DPYTHON_EXECUTABLE="$venv/bin/python" \
            -DCMAKE_CXX_COMPILER_LAUNCHER="$(command -v ccache || true)" >/dev/null
}

is_up_to_date() {
    [[ -f $build_dir/built && -x $venv/bin/python && -f $venv/bin/gr_underlay ]] &&
        [[ $(cat "$venv/checkout" 2>/dev/null) == "$root" ]] &&
        [[ ! /var/lib/dpkg/status -nt $build_dir/built ]] &&
        [[ -z $(cd "$root" && find CMakeLists.txt apps cmake examples grc include lib python \
            scripts/setup.sh -name __pycache__ -prune -o -newercm "$build_dir/built" -print -quit) ]]
}

# Install into .venv, and remove what an earlier build installed and this one does not.
install_build() {
    cmake --install "$build_dir" >/dev/null
    sort "$build_dir/install_manifest.txt" >"$venv/installed.new"
    touch "$venv/installed"
    comm -23 "$venv/installed" "$venv/installed.new" | xargs -r -d '\n' rm -f
    mv "$venv/installed.new" "$venv/installed"
}

build() {
    is_up_to_date && return
    (
        flock 9
        export LC_ALL=C
        prepare_system
        prepare_venv
        [[ -d $build_dir ]] || say "building; the first time, this takes a few minutes"
        configure "$build_dir" -DCMAKE_INSTALL_PREFIX="$venv" -DGR_PYTHON_DIR="$(
            "$venv/bin/python" -c 'import os, sys, sysconfig
print(os.path.relpath(sysconfig.get_path("platlib"), sys.prefix))'
        )"
        touch "$build_dir/building"
        cmake --build "$build_dir" -j "$(job_count)" >&2
        install_build
        mv "$build_dir/building" "$build_dir/built"
    ) 9<"$root/run"
}
