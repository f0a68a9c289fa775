# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a recording's format: by its first bytes, by the files beside it, and last by its name."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ..containers import split_name
from ..errors import listed, located, quote
from ..section import Section
from . import array_files, packing
from .file_meta import is_header, read_file_meta
from .raw import read_raw
from .recording import Recording, pick_capture
from .sigmf import DATA, META, parse_metadata, read_sigmf
from .source import Progress, Source, no_progress, open_source
from .vectors import read_vectors
from .wav import read_wav

_DETACHED = ".hdr"
_HEAD_BYTES = 4104  # HDF5's signature may stand as late as byte 4096
_HDF5 = rb"(.{512}|.{1024}|.{2048}|.{4096})?\x89HDF\r\n\x1a\n"
_UNPACK, _CONVERT = "unpack it", "convert it to SigMF, WAV or raw samples"
_FOREIGN = {
    rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": f"compressed with zstd or lz4; {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": f"a 7z or RAR archive; {_UNPACK}",
    rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03](c(numpy|torch)|[}\]]q\0)": (
        "a pickle, which is never loaded; use numpy.save"
    ),
    rb"fLaC|OggS|caff\0|\.snd\0|FORM.{4}AIF|riff\x2e\x91|RIF[FX]": f"a media file; {_CONVERT}",
    rb"BLUE(EEEI|IEEE)": f"a Midas BLUE file; {_CONVERT}",
    rb"TDSm": f"a TDMS file; {_CONVERT}",
    rb"\{TYPE: ?SMU": f"a Rohde & Schwarz waveform; {_CONVERT}",
    rb"\xd4\xc3\xb2\xa1\x02\0|\xa1\xb2\xc3\xd4\0\x02|\n\r\r\n": "a packet capture, not samples",
    rb"# Created by Octave|Octave-1-[LB]": "in a format of Octave's own; save it with -v7",
    rb"\x89PNG\r\n|%PDF-": "a picture or a document, not samples",
    rb"(\xef\xbb\xbf)?(?=.*[\n,])[\t\r\n -~]{64,}\Z": f"text; {_CONVERT}",
}
_MOST_LISTED = 8
# Hidden files, notes and pictures in an archive.
_BESIDE = re.compile(
    r"(^|/)(\.[^/]*|readme|licen[cs]e|thumbs\.db)$|\.(txt|md|pdf|png|jpe?g|json|ya?ml|log|py|m|grc)$",
    re.IGNORECASE,
)


def open_channels(
    path: str | Path,
    *,
    raw_format: str | None = None,
    sample_rate: float | None = None,
    capture: int | None = None,
    progress: Progress = no_progress,
) -> list[Recording]:
    """Each channel of a recording. `FILE:NAME` picks one of a file's arrays or recordings.

    `raw_format`, one of RAW_FORMATS, applies only to a file without a header or metadata.
    `sample_rate` must agree with that of SigMF, and replaces that of any other file.
    `capture` picks one of the stretches between retunes.
    """
    file, name = split_name(path)
    channels = _Opener(raw_format, sample_rate, name, progress).open(file)
    with located(path):
        if not len(channels[0]):
            raise ValueError("holds no samples")
        return [
            replace(
                _at_rate(pick_capture(channel, capture), sample_rate),
                path=Path(path) if name or channel.path == Path() else channel.path,
                channel=number if len(channels) > 1 else None,
            )
            for number, channel in enumerate(channels)
        ]


def open_recording(
    path: str | Path, *, raw_format: str | None = None, sample_rate: float | None = None
) -> Recording:
    """As `open_channels`, for a recording that must have one channel."""
    first, *others = open_channels(path, raw_format=raw_format, sample_rate=sample_rate)
    if others:
        raise ValueError(f"{path}: has {1 + len(others)} channels, and one is needed here")
    return first


def _at_rate(recording: Recording, rate: float | None) -> Recording:
    stated, warnings = recording.sample_rate, recording.warnings
    if stated and rate and abs(stated / rate - 1) > 1e-6:
        warnings += (f"it states {stated / 1e6:.9g} MS/s; took {rate / 1e6:.9g} as was asked",)
        stated = None
    return replace(recording, sample_rate=stated or rate, warnings=warnings)


@dataclass(frozen=True)
class _Opener:
    raw_format: str | None
    sample_rate: float | None
    wanted: str | None
    progress: Progress

    def open(self, path: Path) -> list[Recording]:
        plain = path.with_suffix("") if path.suffix.lower() in packing.SUFFIXES else path
        if meta := self._metadata_of(path, plain):
            document = parse_metadata(self._source(meta), meta)
            stem = str(meta)[: str(meta).lower().rindex(META)]
            data = document.section("global").path("core:dataset", Path(stem + DATA))
            data = _existing(data) or data
            return self._sigmf(document, self._source(data), data)
        source = self._source(path)
        if plain.suffix == _DETACHED and is_header(source.read(0, _HEAD_BYTES)):
            path = _existing(plain.with_suffix("")) or plain.with_suffix("")
            plain, source = plain.with_suffix(""), self._source(path)
        headers = _existing(Path(f"{plain}{_DETACHED}"))
        detached = self._source(headers) if headers else None
        with located(path):
            if archive := packing.members(source, self.progress):
                return self._archive(archive)
            return self._single(source, plain.name, detached)

    def _source(self, path: Path) -> Source:
        with located(path):
            return packing.decompress(open_source(path), self.progress)

    def _metadata_of(self, path: Path, plain: Path) -> Path | None:
        """The SigMF metadata that `path` is, or whose dataset or stem it is."""
        if plain.suffix.lower() == META:
            return path
        if not path.exists() and plain.suffix != DATA:
            return _existing(Path(f"{path}{META}"))
        if not path.is_file() and plain.suffix != DATA:
            return None
        for meta in filter(None, map(_existing, (plain.with_suffix(META), Path(f"{plain}{META}")))):
            if plain.suffix == DATA:
                return meta
            with suppress(ValueError):  # it may be another recording's
                top = parse_metadata(self._source(meta), meta).section("global")
                if top.path("core:dataset", None) in (path, plain):
                    return meta
        return None

    def _sigmf(self, document: Section, data: Source, path: Path) -> list[Recording]:
        return read_sigmf(
            document, data, path, self.sample_rate, lambda: self._by_header(data, path.name)
        )

    def _archive(self, members: packing.Members) -> list[Recording]:
        if all(name.endswith(".npy") for name in members):
            return read_vectors(array_files.numpy_variables(members), self.wanted)
        metas = [name for name in members if name.endswith(META)]
        files = [name for name in members if not name.endswith(_DETACHED)]
        likely = [name for name in files if self.wanted or not _BESIDE.search(name)]
        name = _pick(metas or likely or files, self.wanted)
        inner = replace(self, wanted=None)
        if not metas:
            detached = members[name + _DETACHED]() if name + _DETACHED in members else None
            with located(name):
                return inner._single(members[name](), PurePosixPath(name).name, detached)
        document = parse_metadata(members[name](), Path(name))
        usual = Path(name.removesuffix(META) + DATA)
        data = document.section("global").path("core:dataset", usual)
        if str(data) not in members:
            raise ValueError(f"lacks {quote(str(data))}, the samples of {name}")
        return [replace(c, path=Path()) for c in inner._sigmf(document, members[str(data)](), data)]

    def _single(self, source: Source, name: str, detached: Source | None) -> list[Recording]:
        if not source.size:
            raise ValueError("holds no samples")
        if channels := self._by_header(source, name):
            return channels
        if detached and is_header(detached.read(0, _HEAD_BYTES)):
            return read_file_meta(source, detached)
        suffix = PurePosixPath(name).suffix.lower()
        if suffix == ".mat":  # -v4 has no signature
            return read_vectors(array_files.matlab_variables(source, self.progress), self.wanted)
        if suffix in (".pkl", ".pickle"):
            raise ValueError("is a pickle, which is never loaded; use numpy.save")
        if suffix in (".sigmf", ".tar", ".zip", ".npy", ".npz", ".wav") and not self.raw_format:
            raise ValueError(f"is truncated, or not a {suffix} file")
        return read_raw(source, name, self.raw_format)

    def _by_header(self, source: Source, name: str) -> list[Recording] | None:
        head = source.read(0, _HEAD_BYTES)
        if re.match(rb"(RIFF|RIFX|RF64|BW64).{4}WAVE", head, re.DOTALL):
            return read_wav(source, name)
        if is_header(head):
            return read_file_meta(source)
        if head.startswith(b"\x93NUMPY"):
            variables = array_files.numpy_variables({"": lambda first=None: source})
        elif head.startswith(b"MATLAB 7.3") or re.match(_HDF5, head, re.DOTALL):
            variables = array_files.hdf5_variables(source, self.progress)
        elif head.startswith(b"MATLAB 5.0"):
            variables = array_files.matlab_variables(source, self.progress)
        else:
            _refuse_foreign(source, head)
            return None
        return read_vectors(variables, self.wanted)


def _existing(path: Path) -> Path | None:
    """The file, or a compressed one of its name."""
    paths = (Path(f"{path}{suffix}") for suffix in ("", *packing.SUFFIXES))
    return next((each for each in paths if each.is_file()), None)


def _pick(names: list[str], wanted: str | None) -> str:
    matching = [
        name
        for name in names
        if wanted in (None, name, PurePosixPath(name).name, PurePosixPath(name).stem)
    ]
    if len(matching) == 1:
        return matching[0]
    if not names:
        raise ValueError("holds no recording")
    raise ValueError(f"holds {listed(names, _MOST_LISTED)}; pick one, as in FILE:{names[0]}")


def _refuse_foreign(source: Source, head: bytes) -> None:
    for magic, verdict in _FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise ValueError(f"is {verdict}")
    if packing.is_compressed(head) or packing.members(source, no_progress) is not None:
        raise ValueError(f"is an empty archive, or is packed twice; {_UNPACK}")
    if len(head) > 32 and zlib.crc32(head[:28]) == int.from_bytes(head[28:32], "little"):
        raise ValueError(f"is an .sdriq file of SDRangel; {_CONVERT}")
