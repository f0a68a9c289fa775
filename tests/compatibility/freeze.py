# SPDX-License-Identifier: GPL-3.0-or-later
"""Records what the installed release offers and writes, in a folder named after its version.

    .venv/bin/python tests/compatibility/freeze.py

Run it once for each release. The files of an earlier one must never change.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pmt
from gnuradio import underlay as ul
from gnuradio.underlay.installation import BLOCKS
from gnuradio.underlay.radio.isolation import unshare_command
from support.surface import messages_of_a_run, public_surface

EXAMPLES = BLOCKS.parents[2] / "gr-underlay" / "examples"
COMMAND = [sys.executable, "-m", "gnuradio.underlay.cli"]
# Every key that a scenario can have. The uplinks differ enough to use every modulation.
SCENARIO = """\
version: 1
slots: 28
seed: 7
frame: {fft_size: 64, subcarriers: 48, cyclic_prefix: 8, sample_rate: 1 MS/s, payload_symbols: 16,
        sounding_symbols: 3, pilot_symbols: 2, guard_symbols: 1}
channel: {profile: taps, taps: 3, doppler: 2 Hz, noise_power: -120 dBm, user_noise_power: -125 dBm}
primaries:
  - {max_interference: -90 dBm, outage: 5%, pilot_power: -30 dBm, traffic_power: -30 dBm,
     base_station_gain: -126 dB}
users:
  - {count: 2, max_power: -10 dBm, weight: 1, uplink_gain: -73 dB, primary_gain: -72 dB,
     delay: 1 us, frequency_offset: 100 Hz, phase_drift: 0.01, bit_rate: 0,
     min_packet_bytes: 8, max_packet_bytes: 40}
  - {max_power: -10 dBm, weight: 8, uplink_gain: -82 dB, primary_gain: -74 dB, max_packet_bytes: 9}
allocator: {method: auto, max_subcarrier_power: -20 dBm, lead: 2, grant_slots: 1, doppler: 2 Hz,
            max_report_age: 3, tracking: true, margin_db: 0.5, proportional_fair: true,
            correct_frequency: true, sounding_share: 0.4, time_limit: 10 s}
radio:
  frequency: 2.45 GHz
  clock: gpsdo
  address: 127.0.0.1:5600
  key_file: underlay.key
  base_station: {device: "type=b200,serial=BASE", antenna: TX/RX, rx_gain: 30}
  users:
    - {device: "type=b200,serial=USER", tx_gain: 10, calibration: calibration.yaml,
       dry_run: tx_dbm=-3}
    - {tx_gain: 10}
    - {tx_gain: 10}
  primaries: [{tx_gain: 10}]
"""


def run(*command, folder):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def main():
    folder = Path(__file__).resolve().parent / ul.__version__
    folder.mkdir()
    (folder / "surface.json").write_text(json.dumps(public_surface(), indent=0) + "\n")
    for name in (
        "closed_loop.grc",
        "stations.grc",
        "problems/physical_units.yaml",
        "problems/uplink.csv",
    ):
        shutil.copy(EXAMPLES / name, folder)
    solution = run(*COMMAND, "solve", "physical_units.yaml", "--json", folder=folder)
    (folder / "solution.json").write_text(solution)

    (folder / "scenario.yaml").write_text(SCENARIO)
    calibrate = ["radio", "calibrate", "user", "scenario.yaml", "--out", "calibration.yaml"]
    run(*unshare_command(), *COMMAND, *calibrate, "--dry-run", folder=folder)
    ul.simulate(folder / "scenario.yaml", record=folder / "recording")
    for path in (folder / "recording").glob("*.sigmf-*"):
        if path.stem != "base_station":
            path.unlink()
    (folder / "messages").mkdir()
    for port, message in messages_of_a_run(folder / "scenario.yaml").items():
        (folder / "messages" / f"{port}.pmt").write_bytes(pmt.serialize_str(message))


if __name__ == "__main__":
    main()
