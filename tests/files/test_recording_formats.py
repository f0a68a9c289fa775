# SPDX-License-Identifier: GPL-3.0-or-later
"""Every format gives the same samples, and none is taken for another."""

import bz2
import gzip
import io
import lzma
import pickle
import struct
import tarfile
import tracemalloc
import wave
import zipfile

import h5py
import numpy as np
import pmt
import pytest
import scipy.io
from gnuradio import blocks, gr
from gnuradio.underlay.files import limits
from gnuradio.underlay.files.recordings import array_files, open_channels, open_recording
from support.recordings import chunk, wav, write_sigmf

BYTES = np.random.default_rng(3).integers(-128, 128, 600)
SAMPLES = (BYTES / 128).astype(np.float32).view(np.complex64)
PAIRS = SAMPLES.view(np.float32).reshape(-1, 2)
SHORTS = (BYTES * 256).astype("<i2")
OTHER = SAMPLES[::-1].copy()


def check(path, *expected, **options):
    """With a format that a header must overrule, whole and in two pieces."""
    channels = open_channels(path, **({"raw_format": "ci8"} | options))
    for channel, samples in zip(channels, expected or [SAMPLES], strict=True):
        np.testing.assert_array_equal(channel.read(), samples)
        np.testing.assert_array_equal(np.r_[channel.read(0, 77), channel.read(77, 999)], samples)
    return channels[0]


def refused(path, cause, **options):
    with pytest.raises(ValueError, match=cause):
        open_channels(path, **({"raw_format": "ci8"} | options))


@pytest.fixture
def put(tmp_path):
    def write(content, name="misnamed.cf32"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


def saved(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def test_raw_bytes_have_their_writers_midpoint_and_gqrx_names_its_rate(put):
    check(put(BYTES.astype("i1").tobytes(), "a.cs8"), raw_format=None)
    unsigned = (BYTES + 128).astype("u1").tobytes()
    check(put(unsigned, "a.cu8"), SAMPLES + (0.5 + 0.5j) / 128, raw_format=None)
    name = "gqrx_20240102_030405_2412000000_8000000_fc.raw"
    recording = check(put(SAMPLES.tobytes(), name), raw_format=None)
    assert (recording.frequency, recording.sample_rate) == (2.412e9, 8e6)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_of_every_width_from_the_standard_library(put, width):
    parts = np.zeros((600, width), "u1")
    parts[:, -1] = (BYTES + 128 * (width == 1)) % 256
    with wave.open(stream := io.BytesIO(), "wb") as writer:
        writer.setparams((2, width, 2_048_000, 0, "NONE", ""))
        writer.writeframes(parts.tobytes())
    recording = check(put(stream.getvalue(), "HDSDR_20240102_030405Z_7100kHz_RF.wav"))
    assert (recording.sample_rate, recording.frequency, recording.warnings) == (2.048e6, 7.1e6, ())


def test_the_forms_of_wav(put):
    data, extra = SHORTS.tobytes(), chunk(b"LIST", b"odd")
    check(put(wav(SAMPLES.tobytes(), tag=3, bits=32, extensible=True)))
    check(put(wav(SAMPLES.astype(complex).tobytes(), tag=3, bits=64)))
    check(put(wav(data, rf64=True, after=extra)))
    auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", 433_000_000) + bytes(128))
    assert check(put(wav(data, before=extra + auxi, after=extra))).frequency == 433e6
    for size in (0, 400, 5000, 2**32 - 1):
        assert f"states {size} bytes" in check(put(wav(data + b"\1\1", size=size))).warnings[0]
    both = np.c_[SAMPLES, OTHER].tobytes()
    check(put(wav(both, tag=3, bits=32, channels=4, rate=10**6)), SAMPLES, OTHER)
    assert check(put(wav(data)), sample_rate=25e6).sample_rate == 25e6
    refused(put(wav(data, channels=1)), "mono")
    refused(put(wav(data, tag=7, bits=8)), "PCM or float")
    refused(put(wav(data)[:30]), "truncated")


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES.astype(">c16"),
        SAMPLES[None],
        SAMPLES[:, None],
        PAIRS,
        PAIRS.T,
        PAIRS.T.astype(">f8", order="C"),
        np.asfortranarray(PAIRS),
        SHORTS.reshape(1, -1, 2),
        SHORTS.view([("re", "<i2"), ("im", "<i2")]),
    ],
)
def test_a_vector_of_any_layout(put, array):
    check(put(saved(np.save, array)))
    beside = put(saved(np.savez_compressed, x=array, fs=25e6, rate=0.5, label="text", none=None))
    assert check(beside).sample_rate == 25e6


def test_arrays_side_by_side_by_name_and_of_no_samples(put):
    check(put(saved(np.save, np.c_[SAMPLES, OTHER])), SAMPLES, OTHER)
    check(put(saved(np.save, np.stack([SAMPLES, OTHER]))), SAMPLES, OTHER)
    check(put(saved(np.savez, Q=SAMPLES.imag, I=SAMPLES.real)))
    two = put(saved(np.savez, a=SAMPLES, b=OTHER))
    check(f"{two}:b", OTHER)
    refused(two, "pick one")
    refused(put(saved(np.save, SAMPLES.real)), "real values")
    refused(put(saved(np.save, SAMPLES)[:-8]), "truncated")


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_matlab_with_a_rate_beside_the_samples(put, options):
    variables = {"r": np.eye(2), "Fs": 25e6, "fc_MHz": 2412, "rx": SAMPLES.astype(complex)}
    recording = check(put(saved(scipy.io.savemat, variables, **options), "a.mat"))
    assert (recording.sample_rate, recording.frequency) == (25e6, 2.412e9)


def test_matlab_structures_matrices_and_whole_doubles_stored_as_bytes(put):
    nested = {"log": {"iq": SAMPLES, "sampleRate": 1e6}}
    assert check(put(saved(scipy.io.savemat, nested))).sample_rate == 1e6
    check(put(saved(scipy.io.savemat, {"x": np.c_[SAMPLES, OTHER]})), SAMPLES, OTHER)
    content = bytearray(saved(scipy.io.savemat, {"x": BYTES.astype("i1").reshape(-1, 2)}))
    check(put(content))
    content[144] = 6  # the class double, as MATLAB itself saves whole numbers
    assert scipy.io.whosmat(io.BytesIO(content))[0][2] == "double"
    check(put(content), 128 * SAMPLES)


def test_matlab_7_3_and_hdf5(tmp_path, monkeypatch):
    monkeypatch.setattr(array_files, "_SLAB_BYTES", 1000)
    with h5py.File(path := tmp_path / "a.dat", "w", userblock_size=512) as file:
        file.create_dataset(
            "rx", data=SAMPLES.view([("real", "f4"), ("imag", "f4")])[None], compression="gzip"
        )
        file["fs"] = [[4e7]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert check(path).sample_rate == 4e7
    with h5py.File(path, "w") as file:
        file.create_dataset("group/iq", data=PAIRS).attrs["sample_rate"] = 5e6
    assert check(path).sample_rate == 5e6
    with h5py.File(path, "w") as file:
        file.create_dataset("bomb", (2**40,), "c8", chunks=(1024,))
    refused(path, "limit")


def meta_sink(path, values, item_bytes, kind, is_complex, detached, tags=()):
    """Written by the real block, in segments of 51 items."""
    tags = [
        gr.tag_utils.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F))
        for at, key, value in tags
    ]
    source = blocks.vector_source_b(list(values.tobytes()), False, item_bytes, tags)
    sink = blocks.file_meta_sink(
        item_bytes, str(path), 1e6, 1, kind, is_complex, 51, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize(
    "item",
    [
        (SAMPLES, 8, blocks.GR_FILE_FLOAT, True),
        (SAMPLES, 24, blocks.GR_FILE_FLOAT, True),
        (SAMPLES.astype(complex), 16, blocks.GR_FILE_DOUBLE, True),
        (SHORTS, 4, blocks.GR_FILE_SHORT, True),
        (SHORTS, 2, blocks.GR_FILE_SHORT, False),
        (BYTES.astype("i1"), 1, blocks.GR_FILE_BYTE, False),
        (SHORTS.astype("i4") << 16, 8, blocks.GR_FILE_INT, False),
    ],
)
def test_the_file_meta_sink(tmp_path, item, detached):
    path = meta_sink(tmp_path / "a.dat", *item, detached, [(70, "note", pmt.intern("x"))])
    recording = check(f"{path}.hdr" if detached else path)
    assert (recording.sample_rate, recording.gaps, recording.warnings) == (1e6, [], ())
    check(path)


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_that_overflows_is_retuned_or_is_killed(tmp_path, detached):
    item = (tmp_path / "a.dat", SAMPLES, 8, blocks.GR_FILE_FLOAT, True, detached)
    late = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(130e-6))
    [gap] = check(meta_sink(*item, [(120, "rx_time", late)])).gaps
    assert (gap.start, gap.lost) == (120, 10)
    path = meta_sink(
        *item, [(at, "rx_freq", pmt.from_double(f)) for at, f in [(0, 1e9), (99, 2e9)]]
    )
    refused(path, "0 to 98 at 1000 MHz.*99 to 299 at 2000 MHz")
    check(path, SAMPLES[99:], capture=1)
    headers = tmp_path / ("a.dat.hdr" if detached else "a.dat")
    meta_sink(*item)
    before, key, after = headers.read_bytes().rpartition(b"\x05bytes\x0b")
    headers.write_bytes(before + key + bytes(8) + after[8:])
    assert "states 0 bytes" in check(path).warnings[0]
    refused(meta_sink(path, SAMPLES, 4, blocks.GR_FILE_FLOAT, False, detached), "holds real")


def test_sigmf_with_channels_headers_and_a_trailer(tmp_path):
    rows = np.c_[SAMPLES, OTHER].astype(">c16")
    data = b"abc" + rows[:100].tobytes() + b"defgh" + rows[100:].tobytes() + b"ij"
    starts = [(1000, 3), (1050, 0), (1100, 5)]
    captures = [{"core:sample_start": at, "core:header_bytes": size} for at, size in starts]
    top = {"datatype": "cf64_be", "num_channels": 2, "trailing_bytes": 2, "offset": 1000}
    meta = write_sigmf(tmp_path / "a", data, captures, dataset="a.bin", **top)
    check(meta, SAMPLES, OTHER)
    check(tmp_path / "a.bin", SAMPLES, OTHER)
    with pytest.raises(ValueError, match="2 channels"):
        open_recording(meta)
    check(write_sigmf(tmp_path / "b", wav(SHORTS.tobytes()), datatype="ci16_le", dataset="b.wav"))
    refused(write_sigmf(tmp_path / "c", data, datatype="rf32_le"), "is real")
    refused(write_sigmf(tmp_path / "d", data[:500], captures, **top), "truncated")


def test_sigmf_gaps_and_retunes(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9, "core:datetime": "2024-01-02T03:04:05Z"},
        {"core:sample_start": 50, "core:global_index": 57},
        {"core:sample_start": 100, "core:frequency": 1e9, "core:datetime": "2024-01-02T03:04:06Z"},
        {"core:sample_start": 200, "core:frequency": 1e9 + 100},
    ]
    meta = write_sigmf(tmp_path / "a", SAMPLES.tobytes(), captures, 1e6)
    refused(meta, "--capture .0: samples 0 to 199 at 1000 MHz.*1: samples 200 to 299")
    refused(meta, "pick one", capture=2)
    recording = check(meta, SAMPLES[:200], capture=0)
    assert recording.elapsed(np.array([49, 50, 100])).tolist() == [49, 57, 10**6]
    assert check(meta, SAMPLES[200:], capture=1).first == 200


@pytest.mark.parametrize("packing", ["", "gz", "xz", "bz2", "zip"])
def test_archives(tmp_path, packing):
    def pack(*stems):
        files = [file for stem in stems for file in tmp_path.glob(f"{stem}.sigmf-*")]
        is_zip = packing == "zip"
        with (
            zipfile.ZipFile(path, "w", 8)
            if is_zip
            else tarfile.open(path, f"w:{packing}") as archive
        ):
            for file in files:
                for name in (f"./in/{file.name}", f"./in/._{file.name}"):
                    (archive.write if is_zip else archive.add)(file, name)
        return path

    path = tmp_path / "misnamed.cf32"
    write_sigmf(tmp_path / "a", SAMPLES.tobytes())
    write_sigmf(tmp_path / "b", OTHER.tobytes())
    assert check(pack("a")).sample_rate == 20e6
    check(f"{pack('a', 'b')}:b", OTHER)
    refused(path, "pick one")
    path.write_bytes(pack("a").read_bytes()[: path.stat().st_size // 3])
    refused(path, "truncated|holds no")


@pytest.mark.parametrize(("module", "suffix"), [(gzip, "gz"), (lzma, "xz"), (bz2, "bz2")])
def test_compressed_files_and_bombs(put, tmp_path, monkeypatch, module, suffix):
    check(put(module.compress(SAMPLES.tobytes()), f"a.cf32.{suffix}"), raw_format=None)
    check(put(module.compress(saved(scipy.io.savemat, {"x": SAMPLES}))))
    meta = write_sigmf(tmp_path / "b", b"")
    meta.with_suffix(".sigmf-data").unlink()
    check(put(module.compress(SAMPLES.tobytes()), f"b.sigmf-data.{suffix}"))
    check(meta)
    refused(put(module.compress(module.compress(SAMPLES.tobytes()))), "packed twice")
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 2**20)
    refused(put(module.compress(bytes(2**21))), "limit")


def tar_entry(kind=tarfile.REGTYPE, content=b"", name="a.cf32"):
    header = tarfile.TarInfo(name)
    header.type, header.size = kind, len(content)
    return header.tobuf(tarfile.USTAR_FORMAT) + content + bytes(-len(content) % 512)


def test_tar_headers_and_sparse_maps_cannot_fill_the_memory(put):
    def fields(count):
        return b"".join(b"12 k%05d=v\n" % number for number in range(count))

    samples = tar_entry(content=SAMPLES.tobytes())
    sparse = tar_entry(tarfile.XHDTYPE, b"22 GNU.sparse.major=1\n22 GNU.sparse.minor=0\n")
    comment = tar_entry(tarfile.XHDTYPE, b"200000 comment=".ljust(199_999, b"a") + b"\n")
    check(put(tar_entry(tarfile.XGLTYPE, fields(9)) + comment + samples), raw_format=None)
    for content in (
        tar_entry(tarfile.XGLTYPE, fields(999)) + samples,
        (comment + samples) * 90,
        sparse + tar_entry(content=b"99999\n" + b"1\n" * 199_998),
    ):
        refused(put(content), "headers beyond the limit")
    refused(put(sparse + tar_entry(content=b"1\n0\n9\n")), "sparse file")
    refused(put(sparse + tar_entry(content=b"9\n0\n9\n")), "damaged")


def test_bombs_in_arrays_and_pickles_are_refused(put, tmp_path, monkeypatch):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    objects = np.array([Trap()] * 100)
    for content in (
        saved(np.save, objects),
        saved(np.savez, x=objects),
        pickle.dumps(objects),
        pickle.dumps(objects, 2),
    ):
        refused(put(content), "pickle")
    assert not (tmp_path / "sprung").exists()
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 2**20)
    zeros = np.zeros(2**18, complex)
    refused(put(saved(np.savez_compressed, x=zeros)), "limit")
    refused(put(saved(np.savez_compressed, *zeros.reshape(8, -1))), "limit")
    refused(put(gzip.compress(saved(np.savez_compressed, x=zeros, y=zeros[:9]))), "limit")
    refused(put(saved(scipy.io.savemat, {"x": zeros}, do_compression=True)), "limit")


@pytest.mark.parametrize("head", [b"fLaC", b"\x28\xb5\x2f\xfd", b"BLUEEEEI", b"RIFF1234AVI "])
def test_a_header_that_cannot_be_read_is_not_samples(put, head):
    refused(put(head + SAMPLES.tobytes()), "convert it|unpack it")


def test_a_damaged_header_gets_a_plain_error(put, tmp_path):
    rng = np.random.default_rng(0)
    inline = meta_sink(tmp_path / "a.dat", SAMPLES, 8, blocks.GR_FILE_FLOAT, True, False)
    forms = [wav(SHORTS.tobytes(), extensible=True, rf64=True), inline.read_bytes()]
    forms += [saved(np.save, PAIRS), saved(np.savez, x=SAMPLES[:70], fs=1e6)]
    refusals = 0
    for content in forms * 80:
        damaged = np.frombuffer(content, "u1").copy()
        damaged[rng.integers(-150, 150, 3)] = rng.choice([0, 1, 127, 255], 3)
        try:
            open_channels(put(damaged.tobytes(), "a.bin"))[0].read()
        except ValueError:
            refusals += 1
    assert 50 < refusals < 320


@pytest.mark.parametrize("form", ["npy", "npz", "mat", "gz"])
def test_a_long_recording_is_never_loaded_whole(put, form):
    samples = np.zeros(2**22, np.complex64)
    samples[-1] = 1j
    path = put(
        {
            "npy": lambda: saved(np.save, samples),
            "npz": lambda: saved(np.savez_compressed, x=samples),
            "mat": lambda: saved(scipy.io.savemat, {"x": samples}, do_compression=True),
            "gz": lambda: gzip.compress(samples.tobytes(), 1),
        }[form]()
    )
    tracemalloc.start()
    try:
        assert open_recording(path).read(2**22 - 2).tolist() == [0, 1j]
        assert tracemalloc.get_traced_memory()[1] < samples.nbytes / 4
    finally:
        tracemalloc.stop()


def test_the_samples_are_found_among_notes_and_times(put, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("cap/a.cs8", BYTES.astype("i1").tobytes())
        for name in ("cap/README", "cap/.DS_Store", "notes.txt", "spectrum.png"):
            archive.writestr(name, "x")
    check(tmp_path / "a.zip")
    times = np.arange(len(SAMPLES))
    check(put(saved(scipy.io.savemat, {"t": times, "rx": SAMPLES})))
    check(put(saved(np.savez, time_s=times, I=SAMPLES.real, Q=SAMPLES.imag)))


def test_a_dataset_has_the_rate_of_its_own_group(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["day/a/iq"], file["day/b/iq"], file["other/iq"] = SAMPLES, SAMPLES, SAMPLES
        file["day"].attrs["sample_rate"], file["day/b"].attrs["sample_rate"] = 25e6, 40e6
    rates = [check(f"{path}:{name}/iq").sample_rate for name in ("day/a", "day/b", "other")]
    assert rates == [25e6, 40e6, None]
