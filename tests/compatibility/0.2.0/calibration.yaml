version: 2
tuning:
  device: type=underlay_fake,serial=user0
  antenna: TX/RX
  frequency: 2450000000.0
  sample_rate: 1000000.0
  rx_gain: 30.0
  tx_gain: 10.0
  lo_offset: 0.0
transmit:
  full_scale: 7.000 dBm
  uncertainty: 1.000 dB
receive:
  full_scale: -28.000 dBm
  uncertainty: 1.000 dB
noise: -105.037 dBm
