# Two users, a base station and a test primary user whose USRPs share no reference: each takes its
# clock and carrier from the primary user's pilots. Read docs/clock.md first.
# As it stands, it is for dry runs. For hardware, name each radio's device and calibration.
version: 1

frame:
  sample_rate: 1 MHz
  guard_symbols: 10  # for the time code, and for the radios' settling and delay

users:
  - {count: 2, max_power: -15 dBm, uplink_gain: -60 dB, primary_gain: -60 dB}

primaries:
  - max_interference: -85 dBm
    outage: 5%
    pilot_power: -32 dBm  # on each subcarrier

channel:
  doppler: 3 Hz  # only for `simulate`

allocator:
  lead: 6  # slots, for the way through two hosts and their USRPs
  max_report_age: 4
  proportional_fair: true

radio:
  frequency: 5.8 GHz  # on the air, you need a licence
  clock: pilots
  base_station:
    dry_run: model=x310,doppler=3,ppm=1.5
  users:
    - {tx_gain: 10, dry_run: "model=x310,doppler=3,ppm=4.8,host_error=0.1"}
    - {tx_gain: 10, dry_run: "model=x310,doppler=3,ppm=-3.5,ppm_per_second=0.01"}
  primaries:
    - {tx_gain: 10, dry_run: "model=x310,doppler=3,ppm=-4.6,host_error=-0.1"}
