# Four users with imperfect radios, walking about in EVA fading. See docs/scenarios.md.
version: 1
slots: 2000
seed: 1

frame:
  fft_size: 64
  subcarriers: 52
  cyclic_prefix: 16        # 8 us: the delay spread, the users' delays and the filters
  sample_rate: 2 MS/s      # subcarriers are 31.25 kHz apart
  payload_symbols: 96      # a slot lasts 4.16 ms

channel:
  profile: eva
  doppler: 5 Hz
  noise_power: -120 dBm    # per subcarrier
  user_noise_power: -120 dBm

primaries:
  - max_interference: -90 dBm
    outage: 5%
    pilot_power: 10 dBm    # per subcarrier
    traffic_power: 3 dBm
    base_station_gain: -126 dB

# The uplinks are 20 dB apart. Offsets of 600 Hz are 2% of the spacing; user 3's is 30%, and only
# works because users correct theirs from the PU's pilots.
users:
  - {uplink_gain: -76 dB, primary_gain: -94 dB, delay: 0 us, frequency_offset: 600 Hz, phase_drift: 0.03}
  - {uplink_gain: -84 dB, primary_gain: -95 dB, delay: 1.1 us, frequency_offset: -600 Hz, phase_drift: 0.03}
  - {uplink_gain: -90 dB, primary_gain: -97 dB, delay: 2.3 us, frequency_offset: 250 Hz, phase_drift: 0.03}
  - {uplink_gain: -96 dB, primary_gain: -99 dB, delay: 3 us, frequency_offset: -9.4 kHz, phase_drift: 0.03}

allocator:
  method: auto
  proportional_fair: true
