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
