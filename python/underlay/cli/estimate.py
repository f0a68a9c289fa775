# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate`."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from ..blocks.survey import Pilot, Survey, shared_snapshots, survey
from ..files.arrays import check_values, load_array
from ..files.errors import located
from ..files.output import atomic_output
from ..files.recordings import RAW_FORMATS, Recording, open_recording
from ..underlay_python import Frame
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
    metavar="auto|own|wifi|FILE",
    help="The sequence of pilot_source, the 802.11 long training symbols, or a file with a value "
    "for each subcarrier. auto, the default, takes the one of the first two that is found more.",
)
@click.option("--primary", type=click.IntRange(0, 15), default=0, help="Whose own sequence.")
@click.option("--fft-size", default=_USUAL.fft_size, show_default=True)
@click.option("--subcarriers", default=_USUAL.subcarriers, show_default=True)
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
    primary: int,
    pilot_power: float,
    power_scale: float,
    raw_format: str | None,
    sample_rate: float | None,
    as_json: bool,
    **layout: int,
) -> None:
    """Find a primary user's pilots in a RECORDING (SigMF, cf32 or ci16) and estimate the channel.

    Several recordings that began together are one user each.
    """
    if save and save.suffix not in _TRACE_SUFFIXES:
        raise ValueError(f"{save}: a trace must end in one of {', '.join(_TRACE_SUFFIXES)}")
    opened = [open_recording(p, raw_format=raw_format, sample_rate=sample_rate) for p in recordings]
    rate = _common_rate(opened)
    frame = _frame(primary, rate, layout)
    pilots = _candidates(pilot, frame)
    settings = {"primary": primary, "pilot_power": pilot_power, "power_scale": power_scale}
    with ExitStack() as stack:
        draft = stack.enter_context(atomic_output(save)) if save else None
        total = sum(map(len, opened))
        bar = stack.enter_context(tqdm(total=total, unit_scale=True, leave=False, disable=None))
        surveys = []
        for recording in opened:
            surveys.append(survey(recording, frame, pilots, bar.update, **settings))
            pilots = {surveys[0].pilot: pilots[surveys[0].pilot]}
        trace = shared_snapshots(surveys, frame)
        if draft:
            _write_trace(draft, trace)
    summary = {
        "version": 1,
        "pilot": surveys[0].pilot,
        "sample_rate": rate,
        "snapshots": len(trace),
        "subcarriers": frame.subcarriers,
        "users": [_summarise(found, rate is not None) for found in surveys],
    }
    click.echo(json.dumps(summary) if as_json else _describe(summary, save))


def _common_rate(recordings: list[Recording]) -> float | None:
    rates = {recording.sample_rate for recording in recordings} - {None}
    if len(rates) > 1:
        raise ValueError(f"{recordings[-1].path}: the recordings have different sample rates")
    return rates.pop() if rates else None


def _frame(primary: int, rate: float | None, layout: dict[str, int]) -> Frame:
    for name, value in layout.items():
        if not 0 < value < 2**31:
            raise ValueError(f"--{name.replace('_', '-')} is out of range")
    return Frame(users=1, primaries=primary + 1, sample_rate=rate or 1.0, **layout)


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


def _summarise(found: Survey, in_hertz: bool) -> dict[str, Any]:
    def decibels(ratio: np.ndarray) -> float:
        return float(10 * np.log10(np.median(ratio)))

    offset = float(np.median(found.frequency_offsets))
    return {
        "recording": str(found.path),
        "pilots_found": len(found.samples),
        "gain_db": float(10 * np.log10(found.gains.mean())),
        "snr_db": decibels(found.gains / found.noise),
        "error_db": decibels(found.errors / found.gains),
        "frequency_offset_hz": offset if in_hertz else None,
        "samples": found.samples.tolist(),
    }


def _describe(summary: dict[str, Any], save: Path | None) -> str:
    lines = []
    for user in summary["users"]:
        offset = user["frequency_offset_hz"]
        lines += [
            f"{user['recording']}: {user['pilots_found']} pilots ({summary['pilot']})",
            f"  mean gain {user['gain_db']:.1f} dB; median SNR {user['snr_db']:.1f} dB, "
            f"error {user['error_db']:.1f} dB"
            + ("" if offset is None else f", frequency offset {offset:.0f} Hz"),
        ]
    shape = (summary["snapshots"], len(summary["users"]), summary["subcarriers"])
    lines.append(f"Wrote a trace of shape {shape} to {save}" if save else "--save writes the trace")
    return "\n".join(lines)
