id: underlay_bernstein_bounds
label: Bernstein Bounds
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: outage, label: Outage target, dtype: real, default: 0.05}
- {id: delta, label: Delta, dtype: raw, default: None, hide: part}

inputs:
- {domain: message, id: reports}

outputs:
- {domain: message, id: reports}

asserts:
- ${ 0 < outage < 1 }

templates:
  imports: from gnuradio import underlay
  make: underlay.bernstein_bounds_block(${frame}, outage=${outage}, delta=${delta})
  callbacks:
  - set_outage(${outage})

documentation: |-
  Computes what the Bernstein methods need to know of each gain, and adds it to the channel reports
  that pass through: the range to which the gain is truncated (low, high), and the parameters of its
  distribution (mu, sigma). Put it between the Pilot Estimators and the Allocator.

  Delta: the probability that all gains lie within their ranges. None means 1 - outage / 2.

file_format: 1
