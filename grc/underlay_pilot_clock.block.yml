id: underlay_pilot_clock
label: Pilot Clock
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: frequency, label: Frequency, dtype: real, default: station.tuning.frequency}
- {id: primary, label: Primary user, dtype: raw, default: station.clock_primary}
- {id: cell_id, label: LTE cell, dtype: raw, default: None, hide: part}
- {id: follow_grants, label: Follow grants, dtype: raw, default: 'False', hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: grant, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: timing, optional: true}

templates:
  imports: from gnuradio import underlay
  make: underlay.pilot_clock(${frame}, ${frequency}, primary=${primary}, cell_id=${cell_id}, follow_grants=${follow_grants})

documentation: |-
  Takes slot timing, sample clock and carrier from a test primary user's signal, for radios that
  share no reference. Put it right after the USRP Source, and connect `timing` to the Burst Timer.
  It gives no samples while it does not have the primary user's timing.

  Frequency: the carrier, in Hz.

  Primary user: the one that sends the time code, counted from 0. With None the block passes the
  samples on unchanged, so one flowgraph can serve every kind of clock.

  LTE cell: follow the frames of the cell with this identity, in place of a time code. A user must
  then also follow the grants, which say how often the cell's frame numbers have wrapped.

file_format: 1
