id: underlay_bernstein_bounds
label: Bernstein Bounds
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: outage, label: Outage target, dtype: real, default: 0.05}
- {id: delta, label: Delta, dtype: raw, default: None, hide: part}
- {id: lead, label: Lead (slots), dtype: int, default: 2, hide: part}

inputs:
- {domain: message, id: reports}

outputs:
- {domain: message, id: reports}

asserts:
- ${ 0 < outage < 1 }
- ${ 2 <= lead <= 64 }

templates:
  imports: from gnuradio import underlay
  make: underlay.bernstein_bounds_block(${frame}, outage=${outage}, delta=${delta}, lead=${lead})
  callbacks:
  - set_outage(${outage})

documentation: |-
  Computes what the Bernstein methods need to know of each gain, and adds it to the channel reports
  that pass through: the range to which the gain is truncated (low, high), and the parameters of its
  distribution (mu, sigma). They are for the slot that will be granted, whose channel the block
  forecasts. Put it between the Pilot Estimators and an Allocator with a Bernstein method.

  Delta: the probability that all gains lie within their ranges. None means 1 - outage / 2.
  Lead: the slots from a report to the slot of its bounds. Give the Allocator's.

file_format: 1
