id: underlay_burst_timer
label: Burst Timer
category: '[Underlay]'
flags: [show_id]

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: follow, label: Follow the pilots, dtype: raw, default: station.clock_primary is not None}
- {id: advance, label: Advance, dtype: int, default: 0, hide: part}
- {id: before, label: Zeros before, dtype: int, default: 0, hide: part}
- {id: after, label: Zeros after, dtype: int, default: 0, hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: timing, optional: true}

outputs:
- {domain: stream, dtype: complex}

templates:
  imports: from gnuradio import underlay
  make: underlay.burst_timer(${frame}, follow=${follow}, advance=${advance}, before=${before}, after=${after})
  callbacks:
  - set_padding(${advance}, ${before}, ${after})

documentation: |-
  Prepares timed bursts for a USRP. Put it right before the USRP Sink. It adds zeros before each
  burst while the radio settles, and after it to flush the filters. It also sends each burst earlier,
  by the delay of those filters. All three are in samples.

  A USRP Station sets them for the model that it finds, if you give it this block:
  self.station.prepare(self.source, self.sink, self.ID).

  Follow the pilots: move the bursts onto the clock and carrier that a Pilot Clock reports on
  `timing`. Nothing is sent while that block has no lock.

file_format: 1
