# Two users beside a TD-LTE cell with two antenna ports. Read docs/lte-loop.md first.
# The cell is simulated, or is the test primary user of a dry run. Beside a real one, you need its
# licensee's consent.
version: 1
slots: 2000  # of 5 ms

users:
  - {count: 2, max_power: -15 dBm, uplink_gain: -60 dB, primary_gain: -60 dB}

primaries:
  - knowledge: lte
    cell_id: 68
    ports: 2
    uplink_config: 1  # subframes 2, 3, 7 and 8 are uplink
    reference_power: -34 dBm  # on each resource element
    reference_uncertainty: 1 dB  # the simulated cell is weaker by all of it
    max_interference: -85 dBm  # at each port
    outage: 5%
    base_station_gain: -60 dB

channel:  # only for `simulate`
  profile: epa
  doppler: 5 Hz

allocator:
  lead: 4  # slots, for the way through two hosts and their USRPs
  max_report_age: 4
  proportional_fair: true

radio:  # for dry runs. For hardware, name each radio's device and calibration.
  frequency: 2.6 GHz
  clock: pilots
  base_station:
    dry_run: profile=epa,doppler=5,ppm=1.5
  users:
    - {tx_gain: 10, dry_run: "profile=epa,doppler=5,ppm=4.8,host_error=0.1"}
    - {tx_gain: 10, dry_run: "profile=epa,doppler=5,ppm=-3.5"}
  primaries:
    - {tx_gain: 10, dry_run: "profile=epa,doppler=5,ppm=-1,host_error=-0.1"}
