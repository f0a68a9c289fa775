# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate`."""

import json
import textwrap
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import click
import numpy as np
from click.core import ParameterSource
from tqdm import tqdm

from ..blocks.cell_table import cell_table
from ..blocks.survey import Findings, Survey
from ..files.output import atomic_output, refuse_overwriting
from ..files.recordings import RAW_FORMATS, Progress, Recording, open_channels
from ..underlay_python import Frame
from .estimate_diagnosis import Inspection, mega
from .estimate_lte import NoTrace, listen
from .estimate_pilots import find_pilots
from .estimate_search import Search, candidates
from .options import Quantity

_USUAL = Frame()
_TRACE_SUFFIXES = (".npy", ".npz", ".mat")
_HIGHEST_RATE = 1e9  # that of a Frame


@click.command()
@click.argument("recordings", metavar="RECORDING...", nargs=-1, required=True, type=Path)
@click.option(
    "--save",
    "--out",
    "save",
    type=Path,
    metavar="TRACE",
    help="Write the estimates as a trace for replay (.npy, .npz or .mat).",
)
@click.option(
    "--pilot",
    default="auto",
    metavar="auto|own|wifi|lte|FILE",
    help="The sequence of pilot_source, the 802.11 long training symbols, an LTE cell's reference "
    "signals, or a file with a value for each subcarrier. auto, the default, takes the one of the "
    "first two that is found more.",
)
@click.option(
    "--cell",
    type=click.IntRange(0, 503),
    metavar="ID",
    help="With lte: the cell of the trace, if not the strongest.",
)
@click.option(
    "--port",
    type=click.Choice(["0", "1", "2", "3", "all"]),
    default="0",
    help="With lte: the antenna port of the trace, 0 by default. all saves each as a user.",
)
@click.option("--primary", type=click.IntRange(0, 15), default=0, help="Whose own sequence.")
@click.option(
    "--fft-size",
    default=_USUAL.fft_size,
    help="64 by default; with lte, subcarriers are 15 kHz apart unless it is given.",
)
@click.option("--subcarriers", default=_USUAL.subcarriers, help="52 by default; with lte, 72.")
@click.option("--cyclic-prefix", default=_USUAL.cyclic_prefix, show_default=True)
@click.option("--pilot-symbols", default=_USUAL.pilot_symbols, show_default=True)
@click.option("--pilot-power", type=Quantity("power"), default=1.0, help="As sent, per subcarrier.")
@click.option(
    "--power-scale", type=Quantity("power"), default=1.0, help="The power of a full-scale sample."
)
@click.option("--format", "raw_format", type=click.Choice(list(RAW_FORMATS)), help="Of a raw file.")
@click.option("--sample-rate", type=Quantity("frequency"), help="Of a file that states none.")
@click.option(
    "--signal-rate",
    type=Quantity("frequency"),
    help="The rate at which the pilots were sent, to which the recording is resampled. By default "
    "20 MHz for 802.11, and otherwise the recording's.",
)
@click.option(
    "--signal-offset",
    type=Quantity("frequency"),
    default=0.0,
    help="How far the signal's centre lies above the recording's; negative if below.",
)
@click.option(
    "--capture", type=click.IntRange(0), metavar="N", help="Of a recording that is retuned."
)
@click.option(
    "--channel",
    "channels",
    type=click.IntRange(0),
    metavar="N",
    multiple=True,
    help="Of a recording with several; all by default. May be repeated.",
)
@click.option("--swap-iq", is_flag=True, help="Exchange I and Q.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def command(
    recordings: tuple[Path, ...],
    save: Path | None,
    pilot: str,
    cell: int | None,
    port: str,
    primary: int,
    pilot_power: float,
    power_scale: float,
    raw_format: str | None,
    sample_rate: float | None,
    signal_rate: float | None,
    signal_offset: float,
    capture: int | None,
    channels: tuple[int, ...],
    swap_iq: bool,
    as_json: bool,
    **layout: int,
) -> None:
    """Find a primary user's pilots in a RECORDING and estimate the channel.

    A recording is SigMF, WAV, NumPy, MATLAB, HDF5, a File Meta Sink's, or raw samples, and may be
    compressed. FILE:NAME picks one of several arrays. Each channel of a recording, and each of
    several that began together, is a user. --pilot lte also lists the LTE cells.
    """
    if save and save.suffix not in _TRACE_SUFFIXES:
        raise ValueError(f"{save}: a trace must end in one of {', '.join(_TRACE_SUFFIXES)}")
    refuse_overwriting(save, (*recordings, pilot))
    given = _given_options(is_lte=pilot == "lte")
    for name, value in layout.items():
        if not 0 < value < 2**31:
            raise ValueError(f"--{name.replace('_', '-')} is out of range")
    for name, hertz in (("--sample-rate", sample_rate), ("--signal-rate", signal_rate)):
        if hertz is not None and not 1 <= hertz <= _HIGHEST_RATE:
            raise ValueError(f"{name} must be from 1 Hz to 1 GHz")
    powers = {"pilot_power": pilot_power, "power_scale": power_scale}
    try:
        with ExitStack() as stack:
            draft = stack.enter_context(atomic_output(save)) if save else None
            progress = _stages(
                stack.enter_context(tqdm(unit_scale=True, leave=False, disable=None))
            )
            reader = partial(
                open_channels,
                raw_format=raw_format,
                sample_rate=sample_rate,
                capture=capture,
                progress=progress,
            )
            opened = [
                channel.swapped() if swap_iq else channel
                for path in recordings
                for channel in _chosen(reader(path), channels)
            ]
            rate = _common_rate(opened)
            inspections = [Inspection(recording, progress) for recording in opened]
            if pilot == "lte":
                chosen = {name: value for name, value in layout.items() if name in given}
                number = None if port == "all" else int(port)
                found = listen(inspections, rate, progress, cell, number, powers, **chosen)
            else:
                frame_at = partial(_frame, primary, layout)
                settings = {"primary": primary, **powers}
                search = Search(frame_at, candidates(pilot, frame_at(1)), signal_rate, settings)
                found = find_pilots(inspections, rate, search, signal_offset, progress)
            if draft:
                _write_trace(draft, found.trace)
    except NoTrace as failure:
        if as_json:
            click.echo(json.dumps(_summary(failure.findings, inspections, rate)))
        raise
    for inspection in inspections:
        inspection.warn_of_scale(power_scale)
    _state(found, inspections, rate, signal_offset)
    summary = _summary(found, inspections, rate)
    click.echo(json.dumps(summary) if as_json else _describe(summary, found.trace.shape, save))


def _stages(bar: Any) -> Progress:
    def begin(stage: str, total: int) -> Callable[[int], object]:
        bar.set_description_str(stage, refresh=False)
        bar.reset(total)
        update: Callable[[int], object] = bar.update
        return update

    return begin


def _frame(primary: int, layout: dict[str, int], rate: float) -> Frame:
    return Frame(users=1, primaries=primary + 1, sample_rate=rate, **layout)


def _chosen(channels: list[Recording], numbers: tuple[int, ...]) -> list[Recording]:
    if max(numbers, default=0) >= len(channels):
        raise ValueError(f"{channels[0].path}: --channel can be up to {len(channels) - 1}")
    return [channels[number] for number in numbers] or channels


def _state(
    found: Findings, inspections: list[Inspection], rate: float | None, offset: float
) -> None:
    """A line on how each file was taken, and its warnings, on standard error."""
    snapshots, users, subcarriers = found.trace.shape
    for path, group in groupby(inspections, lambda inspection: inspection.recording.path):
        first, *others = group
        channels = f"{1 + len(others)} channels of " if others else ""
        click.echo(
            f"{path}: read {channels}{first.summary(rate)}"
            + (f", centred on {offset / 1e6:+.9g} MHz" if offset else "")
            + (f", resampled to {mega(found.signal_rate)} MS/s" if found.signal_rate else "")
            + f"; {snapshots} snapshot{'s' * (snapshots > 1)}, {users} user{'s' * (users > 1)}, "
            f"{subcarriers} subcarriers, complex responses",
            err=True,
        )
        for inspection in (first, *others):
            for warning in inspection.warnings:
                name = inspection.recording.name
                click.echo(f"gr_underlay: warning: {name}: {warning}", err=True)


def _given_options(is_lte: bool) -> set[str]:
    """Refuses those that would have no effect."""
    context = click.get_current_context()
    source = context.get_parameter_source
    given = {name for name in context.params if source(name) != ParameterSource.DEFAULT}
    not_for_lte = ("primary", "cyclic_prefix", "pilot_symbols", "signal_rate", "signal_offset")
    for name in not_for_lte if is_lte else ("cell", "port"):
        if name in given:
            fault = "does not apply to" if is_lte else "needs"
            raise ValueError(f"--{name.replace('_', '-')} {fault} --pilot lte")
    return given


def _common_rate(recordings: list[Recording]) -> float | None:
    rates = {recording.sample_rate for recording in recordings} - {None}
    if len(rates) > 1:
        raise ValueError(f"{recordings[-1].path}: the recordings have different sample rates")
    return rates.pop() if rates else None


def _write_trace(path: Path, trace: np.ndarray) -> None:
    if path.suffix == ".mat":
        import scipy.io

        scipy.io.savemat(path, {"trace": trace})
    elif path.suffix == ".npz":
        np.savez(path, trace=trace)
    else:
        np.save(path, trace)


def _summary(found: Findings, inspections: list[Inspection], rate: float | None) -> dict[str, Any]:
    users = zip(inspections, found.surveys, found.details, strict=True)
    return {
        "version": 1,
        "pilot": found.pilot,
        "sample_rate": rate,
        "snapshots": len(found.trace),
        "subcarriers": found.trace.shape[2],
        "users": [
            {
                "recording": str(inspection.recording.path),
                "channel": inspection.recording.channel,
                **_summarise(own, inspection.recording.first, rate is not None),
                **details,
                "warnings": inspection.warnings,
            }
            for inspection, own, details in users
        ],
    }


def _summarise(found: Survey | None, first: int, in_hertz: bool) -> dict[str, Any]:
    def decibels(ratio: np.ndarray) -> float:
        return float(10 * np.log10(np.median(ratio)))

    if found is None:
        unknown = dict.fromkeys(["gain_db", "snr_db", "error_db", "frequency_offset_hz"])
        return {"pilots_found": 0, **unknown, "samples": []}
    offset = float(np.median(found.frequency_offsets))
    return {
        "pilots_found": len(found.samples),
        "gain_db": float(10 * np.log10(found.gains.mean())),
        "snr_db": decibels(found.gains / found.noise),
        "error_db": decibels(found.errors / found.gains),
        "frequency_offset_hz": offset if in_hertz else None,
        "samples": (first + found.samples).tolist(),
    }


def _describe(summary: dict[str, Any], shape: tuple[int, ...], save: Path | None) -> str:
    lines = []
    for user in summary["users"]:
        offset = user["frequency_offset_hz"]
        name = user["recording"] + (
            "" if user["channel"] is None else f", channel {user['channel']}"
        )
        if "cells" in user:
            lines += [
                f"{name}:",
                textwrap.indent(cell_table(user["cells"] + user["faint_cells"]), "  "),
                f"  cell {user['cell_id']}, port {user['port']}: {user['pilots_found']} snapshots",
            ]
        else:
            lines.append(f"{name}: {user['pilots_found']} pilots ({summary['pilot']})")
        lines += [
            f"  mean gain {user['gain_db']:.1f} dB; median SNR {user['snr_db']:.1f} dB, "
            f"error {user['error_db']:.1f} dB"
            + ("" if offset is None else f", frequency offset {offset:.0f} Hz"),
        ]
    lines.append(f"Wrote a trace of shape {shape} to {save}" if save else "--save writes the trace")
    return "\n".join(lines)
