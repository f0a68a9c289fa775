id: underlay_pilot_clock
label: Pilot Clock
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: frequency, label: Frequency, dtype: real, default: station.tuning.frequency}
- {id: primary, label: Primary user, dtype: raw, default: station.clock_primary}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: timing, optional: true}

templates:
  imports: from gnuradio import underlay
  make: underlay.pilot_clock(${frame}, ${frequency}, primary=${primary})

documentation: |-
  Takes slot timing, sample clock and carrier from a test primary user's signal, for radios that
  share no reference. Put it right after the USRP Source, and connect `timing` to the Burst Timer.
  It gives no samples while it does not have the primary user's timing.

  Frequency: the carrier, in Hz.

  Primary user: the one that sends the time code, counted from 0. With None the block passes the
  samples on unchanged, so one flowgraph can serve every kind of clock.

file_format: 1
