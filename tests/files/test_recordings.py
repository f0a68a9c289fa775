# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio.underlay.files.recordings import Annotation, open_recording, write_metadata

INTEGERS = np.random.default_rng(2).integers(-128, 128, 200) * 256
SAMPLES = (INTEGERS / 32768).astype(np.float32).view(np.complex64)


@pytest.fixture
def meta(tmp_path):
    SAMPLES.tofile(tmp_path / "a.sigmf-data")
    notes = [Annotation(60, 60, "slot 1"), Annotation(0, 60, "slot 0"), Annotation(120, 60)]
    return write_metadata(tmp_path / "a.sigmf-data", 2e6, frequency=2.4e9, annotations=notes)


def test_the_sigmf_library_accepts_what_we_write_and_we_read_its_archive(meta, tmp_path):
    sigmf = pytest.importorskip("sigmf")
    theirs = sigmf.sigmffile.fromfile(str(meta))
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples(), SAMPLES)
    theirs.archive(str(tmp_path / "b.sigmf"))
    np.testing.assert_array_equal(open_recording(tmp_path / "b.sigmf").read(), SAMPLES)


@pytest.mark.parametrize("name", ["a", "a.sigmf-meta", "a.sigmf-data"])
def test_a_recording_opens_by_any_of_its_names(meta, name):
    recording = open_recording(meta.with_name(name))
    assert (recording.sample_rate, recording.frequency) == (2e6, 2.4e9)
    assert recording.annotations == [Annotation(0, 60, "slot 0"), Annotation(60, 40, "slot 1")]
    np.testing.assert_array_equal(np.r_[recording.read(0, 7), recording.read(7)], SAMPLES)


@pytest.mark.parametrize(
    ("datatype", "stored"),
    [
        ("ci16_le", INTEGERS.astype("<i2")),
        ("ci16_be", INTEGERS.astype(">i2")),
        ("cu8", (INTEGERS // 256 + 128).astype("u1")),
        ("cf64_le", INTEGERS / 32768),
    ],
)
def test_every_sample_type_has_the_same_full_scale(tmp_path, datatype, stored):
    stored.tofile(tmp_path / "a.sigmf-data")
    metadata = json.dumps({"global": {"core:datatype": datatype}})
    (tmp_path / "a.sigmf-meta").write_text(metadata, encoding="utf-16")
    np.testing.assert_array_equal(open_recording(tmp_path / "a").read(), SAMPLES)


def test_the_format_of_a_raw_file_is_stated_or_in_its_suffix(tmp_path):
    SAMPLES.tofile(tmp_path / "a.cf32")
    INTEGERS.astype("<i2").tofile(tmp_path / "a.bin")
    np.testing.assert_array_equal(open_recording(tmp_path / "a.cf32").read(), SAMPLES)
    integers = open_recording(tmp_path / "a.bin", raw_format="ci16")
    np.testing.assert_array_equal(integers.read(10, 5), SAMPLES[10:15])
    with pytest.raises(ValueError, match="state its format"):
        open_recording(tmp_path / "a.bin")


@pytest.mark.parametrize("length", [0, 400, 797])
def test_a_truncated_recording_is_refused(meta, length):
    meta.with_suffix(".sigmf-data").write_bytes(SAMPLES.tobytes()[:length])
    with pytest.raises(ValueError, match=r"a\.sigmf-data: (is truncated|holds no samples)"):
        open_recording(meta)


def test_changed_samples_another_rate_and_nan_are_refused(meta, tmp_path):
    with pytest.raises(ValueError, match="core:sample_rate"):
        open_recording(meta, sample_rate=1e6)
    damaged = np.where(np.arange(100) == 42, np.nan, SAMPLES).astype(np.complex64)
    damaged.tofile(tmp_path / "a.sigmf-data")
    with pytest.raises(ValueError, match="core:sha512"):
        open_recording(meta)
    damaged.tofile(tmp_path / "b.cf32")
    with pytest.raises(ValueError, match="sample 42 is NaN"):
        open_recording(tmp_path / "b.cf32").read(40)
