# SPDX-License-Identifier: GPL-3.0-or-later
import codecs
import contextlib

import pytest
from gnuradio.underlay.files import limits
from gnuradio.underlay.files.documents import load_document
from hypothesis import given, settings
from hypothesis import strategies as st

YAML = "# für später\nrate: 1e6\nlink:\n  outage: 5%\n"
JSON = '{"rate": 1e6,\n\t"link": {"outage": "5%"}}\n'


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="a.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_document(tmp_path / name)

    return write_and_load


@pytest.mark.parametrize(("text", "name"), [(YAML, "a.yaml"), (JSON, "a.json")])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\n\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8-sig"),
        (b"", "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-32"),
        (b"", "cp1252"),
    ],
)
def test_encodings_and_line_ends_change_nothing(load, text, name, line_end, mark, encoding):
    top = load(mark + text.replace("\n", line_end).encode(encoding), name)
    assert top.integer("rate") == 1_000_000
    assert top.section("link").probability("outage") == 0.05


def test_scalars_are_not_octal_sexagesimal_or_surprisingly_boolean(load):
    top = load("seed: 010\ntime: 1:30\nname: no\ngui: no\nbig: 12345678901234567891\n")
    assert (top.integer("seed"), top.text("time"), top.text("name")) == (10, "1:30", "no")
    assert top.flag("gui") is False
    assert top.integer("big") == 12345678901234567891


def test_null_takes_the_default_but_a_forgotten_value_does_not(load):
    top = load("cap: null\nlimit:\nframe:\n")
    assert (top.number("cap", 7), top.section("frame").number("size", 64)) == (7, 64)
    with pytest.raises(ValueError, match="limit: has no value"):
        top.number("limit", 7)


def test_anchors_and_merges_work(load):
    users = load("users:\n- &a {power: 1, gain: 2}\n- {<<: *a, gain: 3}\n").sections("users", 2)
    assert [(u.number("power"), u.number("gain")) for u in users] == [(1, 2), (1, 3)]


def test_an_unknown_key_is_answered_with_the_nearest(load):
    with pytest.raises(ValueError, match=r"a\.yaml: link: unknown key 'outgae'.*'outage'"):
        load("link: {outgae: 1}").section("link").allow("limit", "outage")


def test_errors_of_other_code_get_the_file_and_field_once(load):
    section = load("a: [{b: x}]").sections("a", 1)[0]
    with pytest.raises(ValueError, match=r"^[^ ]*a\.yaml: a\[0\]: no$"), section.blame():
        raise ValueError("no")
    with pytest.raises(ValueError, match=r"^[^ ]*a\.yaml: a\[0\]\.b: 'x'"), section.blame():
        section.number("b")


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("", "a.yaml", "is empty"),
        ("just words", "a.yaml", "key: value"),
        ("a: 1\na: 2\n", "a.yaml", "line 2: the key 'a' is given twice"),
        ('{"a": 1, "a": 2}', "a.json", "given twice"),
        ("a:\n\tb: 1\n", "a.yaml", "tabs"),
        ("a: [1, 2", "a.yaml", "truncated"),
        ('{"a": [1, 2', "a.json", "truncated"),
        ("a: 1".encode("utf-16")[:-1], "a.yaml", "truncated"),
        ("a: 1\n---\na: 2\n", "a.yaml", "2 documents"),
        ("a: !!python/name:math.pi", "a.yaml", "tag"),
        ("a: &a [*a]", "a.yaml", "contains itself"),
        ("a: " + "[" * 100_000, "a.yaml", "nested deeper"),
        ("[" * 100_000, "a.json", "nested deeper"),
        ("[" * 40 + "]" * 40, "a.json", "nested deeper"),
        (LAUGHS, "a.yaml", "limit of 1000000 values"),
        (b"\x93NUMPY\x01\x00v\x00", "a.yaml", "binary"),
    ],
    ids=lambda value: repr(value[:16]),
)
def test_a_bad_document_is_refused_in_one_line(load, content, name, cause):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}") as refusal:
        load(content, name)
    assert "\n" not in str(refusal.value)


def test_a_document_beyond_the_limit_is_refused(load):
    with pytest.raises(ValueError, match="limit of 16 MiB"):
        load(b"#" * (limits.MAX_DOCUMENT_BYTES + 1))


def test_a_newer_version_is_refused(load):
    with pytest.raises(ValueError, match="version: 2 needs a newer"):
        load("version: 2").check_version(1)


PIECES = [
    *"[]{},:-?\n\t \"'#|>%\\\x07\x85",
    "a",
    "1",
    ": ",
    "&a ",
    "*a",
    "<<",
    "!!str ",
    "---",
    ".nan",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_any_text_gives_a_document_or_a_value_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "random.yaml"
    path.write_text("a: " + "".join(pieces))
    with contextlib.suppress(ValueError):
        assert load_document(path).array("a").size > 0
