# Watts and path losses, a matrix from a file, and a delay profile (3GPP's EPA).
version: 1
users: 3
subcarriers: 6
gains: uplink.csv             # SNR per watt
max_power: [23 dBm, 20 dBm, 100 mW]
max_subcarrier_power: 17 dBm
weights: [1, 1, 2]
primaries:
  - max_interference: -100 dBm
    outage: 1%
    channel:
      kind: rayleigh
      mean: [[-118 dB], [-121 dB], [-115 dB]]
      correlation:
        delays: [0, 30 ns, 70 ns, 90 ns, 110 ns, 190 ns, 410 ns]
        powers: [0 dB, -1 dB, -2 dB, -3 dB, -8 dB, -17.2 dB, -20.8 dB]
        spacing: 1.44 MHz
