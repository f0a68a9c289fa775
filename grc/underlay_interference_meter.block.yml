id: underlay_interference_meter
label: Interference Meter
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: primary, label: Primary user, dtype: int, default: 0}
- {id: max_interference, label: Limit, dtype: real, default: 1.0}
- {id: power_scale, label: Power scale, dtype: real, default: 1.0, hide: part}
- {id: noise_power, label: Noise power, dtype: real, default: 0.0, hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: measurements, optional: true}

templates:
  imports: from gnuradio import underlay
  make: underlay.interference_meter(${frame}, primary=${primary}, max_interference=${max_interference}, power_scale=${power_scale}, noise_power=${noise_power})
  callbacks:
  - set_max_interference(${max_interference})

documentation: |-
  Checks whether a primary user is protected. Give it the signal at that user's receiver. It
  measures the mean power over the uplink part of each slot, and counts the outages: the slots in
  which this power exceeds the limit.

  Noise power: what the meter reads when nobody transmits. It is subtracted.

file_format: 1
