# Two users, a base station and a test primary user, each on a USRP. Read docs/usrp.md first.
# The levels suit cables, with 30 dB of attenuation between each radio and a common combiner.
version: 1

frame:
  sample_rate: 1 MHz
  guard_symbols: 9  # room for a B200 to settle before each burst, and for its filters' delay

users:
  - {count: 2, max_power: -10 dBm, uplink_gain: -60 dB, primary_gain: -60 dB}

primaries:
  - max_interference: -80 dBm
    outage: 5%
    pilot_power: -27 dBm  # on each subcarrier

channel:
  doppler: 0.5 Hz  # only for `simulate`

allocator:
  lead: 6  # slots, for the way through two hosts and their USRPs
  max_report_age: 4
  proportional_fair: true

radio:
  # frequency and tx_gain are left out on purpose: nothing transmits until you give them,
  # here or on the command line. On the air, you need a licence.
  # At these powers a B200 needs a tx_gain of 72 or more.
  clock: external  # a shared 10 MHz and PPS; or gpsdo
  address: 127.0.0.1:5600
  key_file: underlay.key
  base_station:
    device: type=b200,serial=BASE
  users:
    - {device: "type=b200,serial=USER0", calibration: user0.yaml}
    - {device: "type=b200,serial=USER1", calibration: user1.yaml}
  primaries:
    - {device: "type=b200,serial=PRIMARY", calibration: primary0.yaml}
