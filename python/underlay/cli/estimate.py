# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate`."""

import json
import textwrap
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import numpy as np
from click.core import ParameterSource
from tqdm import tqdm

from ..blocks.cell_table import cell_table
from ..blocks.survey import Findings, Pilot, Survey, shared_snapshots, survey
from ..files.arrays import check_values, load_array
from ..files.errors import located
from ..files.output import atomic_output
from ..files.recordings import RAW_FORMATS, Recording, open_recording
from ..underlay_python import Frame
from .estimate_lte import NoTrace, listen
from .options import Quantity

_USUAL = Frame()
_TRACE_SUFFIXES = (".npy", ".npz", ".mat")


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
@click.option("--sample-rate", type=Quantity("frequency"), help="Of a raw file.")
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
    as_json: bool,
    **layout: int,
) -> None:
    """Find a primary user's pilots in a RECORDING (SigMF or raw) and estimate the channel.

    Several recordings that began together are one user each. --pilot lte also lists the LTE cells.
    """
    if save and save.suffix not in _TRACE_SUFFIXES:
        raise ValueError(f"{save}: a trace must end in one of {', '.join(_TRACE_SUFFIXES)}")
    given = _given_options(is_lte=pilot == "lte")
    for name, value in layout.items():
        if not 0 < value < 2**31:
            raise ValueError(f"--{name.replace('_', '-')} is out of range")
    opened = [open_recording(p, raw_format=raw_format, sample_rate=sample_rate) for p in recordings]
    rate = _common_rate(opened)
    powers = {"pilot_power": pilot_power, "power_scale": power_scale}
    try:
        with ExitStack() as stack:
            draft = stack.enter_context(atomic_output(save)) if save else None
            total = sum(map(len, opened))
            bar = stack.enter_context(tqdm(total=total, unit_scale=True, leave=False, disable=None))
            if pilot == "lte":
                chosen = {name: value for name, value in layout.items() if name in given}
                number = None if port == "all" else int(port)
                found = listen(opened, rate, bar, cell, number, powers, **chosen)
            else:
                frame = Frame(users=1, primaries=primary + 1, sample_rate=rate or 1.0, **layout)
                found = _search(opened, frame, pilot, bar.update, primary=primary, **powers)
            if draft:
                _write_trace(draft, found.trace)
    except NoTrace as failure:
        if as_json:
            click.echo(json.dumps(_summary(failure.findings, opened, rate)))
        raise
    summary = _summary(found, opened, rate)
    click.echo(json.dumps(summary) if as_json else _describe(summary, found.trace.shape, save))


def _given_options(is_lte: bool) -> set[str]:
    """Refuses those that would have no effect."""
    context = click.get_current_context()
    source = context.get_parameter_source
    given = {name for name in context.params if source(name) != ParameterSource.DEFAULT}
    for name in ("primary", "cyclic_prefix", "pilot_symbols") if is_lte else ("cell", "port"):
        if name in given:
            fault = "does not apply to" if is_lte else "needs"
            raise ValueError(f"--{name.replace('_', '-')} {fault} --pilot lte")
    return given


def _search(
    recordings: list[Recording],
    frame: Frame,
    choice: str,
    progress: Callable[[int], Any],
    **settings: Any,
) -> Findings:
    pilots = _candidates(choice, frame)
    surveys = []
    for recording in recordings:
        surveys.append(survey(recording, frame, pilots, progress, **settings))
        pilots = {surveys[0].pilot: pilots[surveys[0].pilot]}
    trace = shared_snapshots(surveys, frame.pilot_length / 2)
    return Findings(surveys[0].pilot, trace, list(surveys), [{} for _ in surveys])


def _common_rate(recordings: list[Recording]) -> float | None:
    rates = {recording.sample_rate for recording in recordings} - {None}
    if len(rates) > 1:
        raise ValueError(f"{recordings[-1].path}: the recordings have different sample rates")
    return rates.pop() if rates else None


def _candidates(choice: str, frame: Frame) -> dict[str, Pilot]:
    presets: dict[str, Pilot] = {"own": None, "wifi": "wifi"}
    if choice == "auto":
        return presets if frame.subcarriers == 52 else {"own": None}
    if choice in presets:
        return {choice: presets[choice]}
    values = load_array(choice)
    with located(choice):
        values = check_values(values, complex_ok=True, negative_ok=True).squeeze()
        if values.shape != (frame.subcarriers,) or not values.all():
            raise ValueError(f"must hold {frame.subcarriers} values, none of them zero")
    return {choice: values}


def _write_trace(path: Path, trace: np.ndarray) -> None:
    if path.suffix == ".mat":
        import scipy.io

        scipy.io.savemat(path, {"trace": trace})
    elif path.suffix == ".npz":
        np.savez(path, trace=trace)
    else:
        np.save(path, trace)


def _summary(found: Findings, recordings: list[Recording], rate: float | None) -> dict[str, Any]:
    users = zip(recordings, found.surveys, found.details, strict=True)
    return {
        "version": 1,
        "pilot": found.pilot,
        "sample_rate": rate,
        "snapshots": len(found.trace),
        "subcarriers": found.trace.shape[2],
        "users": [
            {"recording": str(recording.path), **_summarise(own, rate is not None), **details}
            for recording, own, details in users
        ],
    }


def _summarise(found: Survey | None, in_hertz: bool) -> dict[str, Any]:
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
        "samples": found.samples.tolist(),
    }


def _describe(summary: dict[str, Any], shape: tuple[int, ...], save: Path | None) -> str:
    lines = []
    for user in summary["users"]:
        offset = user["frequency_offset_hz"]
        if "cells" in user:
            lines += [
                f"{user['recording']}:",
                textwrap.indent(cell_table(user["cells"] + user["faint_cells"]), "  "),
                f"  cell {user['cell_id']}, port {user['port']}: {user['pilots_found']} snapshots",
            ]
        else:
            lines.append(f"{user['recording']}: {user['pilots_found']} pilots ({summary['pilot']})")
        lines += [
            f"  mean gain {user['gain_db']:.1f} dB; median SNR {user['snr_db']:.1f} dB, "
            f"error {user['error_db']:.1f} dB"
            + ("" if offset is None else f", frequency offset {offset:.0f} Hz"),
        ]
    lines.append(f"Wrote a trace of shape {shape} to {save}" if save else "--save writes the trace")
    return "\n".join(lines)
