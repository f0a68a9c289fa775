# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by ./run: builds the manual as a site. docs/conf.py holds the settings.

docs_tools=$root/.venv-docs
site=$root/build-docs

# Sphinx has an environment of its own, so that what it needs never reaches .venv. The environment
# sees the system's packages, because the API reference imports GNU Radio.
prepare_docs_tools() {
    "$docs_tools/bin/python" -s -c 'import gnuradio.gr, pip' 2>/dev/null ||
        "$venv/bin/python" -m venv --clear --system-site-packages "$docs_tools" || return
    pip_install "$docs_tools" "$root/scripts/requirements-docs.txt" "$(numpy_in_use)"
}

# Always from scratch: Sphinx does not repeat the warnings of pages that it has cached.
build_docs() (
    prepare_docs_tools || return
    eval "$("$venv/bin/gr_underlay" doctor --env)"
    rm -rf "$site"
    "$docs_tools/bin/python" -s -m sphinx --quiet --fail-on-warning --conf-dir "$root/docs" \
        --doctree-dir "$site/.doctrees" "$root" "$site"
)

run_docs() {
    build
    build_docs || fail "the manual did not build cleanly"
    say "the manual is at $site/index.html"
}
