id: underlay_pilot_estimator
label: Pilot Estimator
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: user, label: User, dtype: int, default: 0}
- {id: primary, label: Primary user, dtype: int, default: 0}
- {id: pilot_power, label: Pilot power, dtype: real, default: 1.0}
- {id: power_scale, label: Power scale, dtype: real, default: 1.0, hide: part}
- {id: pilot, label: Pilot sequence, dtype: raw, default: None, hide: part}
- {id: free_running, label: Search, dtype: enum, default: 'False', options: ['False', 'True'],
   option_labels: [In every slot, Anywhere], hide: part}
- {id: report_version, label: Report version, dtype: enum, default: '1', options: ['1', '2'],
   option_labels: [1 (subcarriers), 2 (paths)], hide: part}
- {id: search, label: Reach (samples), dtype: raw, default: None, category: Advanced,
   hide: "${ 'all' if free_running == 'True' else 'part' }"}
- {id: max_delay, label: Delay spread (s), dtype: raw, default: None, category: Advanced, hide: part}
- {id: profile, label: Delay profile, dtype: raw, default: None, category: Advanced, hide: part}
- {id: max_modes, label: Most modes, dtype: int, default: 24, category: Advanced, hide: part}
- {id: false_alarm, label: False alarms, dtype: real, default: 1e-6, category: Advanced, hide: part}
- {id: clip_level, label: Clip level, dtype: raw, default: None, category: Advanced, hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: reports}

templates:
  imports: from gnuradio import underlay
  make: underlay.pilot_estimator(${frame}, user=${user}, primary=${primary}, pilot_power=${pilot_power}, power_scale=${power_scale}, pilot=${pilot}, free_running=${free_running}, search=${search}, max_delay=${max_delay}, profile=${profile}, max_modes=${max_modes}, false_alarm=${false_alarm}, clip_level=${clip_level}, report_version=${report_version})

documentation: |-
  Estimates one user's channel to a primary user (PU). It finds the PU's pilots, corrects their
  frequency offset, and reports the LMMSE estimate with its error covariance and the noise level.

  Pilot power: what the PU sends on each subcarrier.

  Pilot sequence: None for that PU's own sequence, 'wifi' for the 802.11 long training symbol, or
  one complex value for each subcarrier.

  Report version: 1 gives the estimate on every subcarrier. 2 gives it as a few paths, which is much
  smaller and quicker. Choose 2 unless a block of your own reads the reports.

  Delay spread, Delay profile: the block learns the channel's delay profile from the stream. To give
  it a starting point, set one of these. A profile is 'epa', 'eva', 'etu' or (delays, powers).

  Search: 'Anywhere' also reaches frequency offsets of 285 kHz, or at most 4.5 subcarrier spacings.
  Pilots that lie further off, or have I and Q swapped, are not found.

  Clip level: clipped pilots count as not found, because an overdriven receiver underestimates the
  gain. The block finds most clipping by itself; pilots that reach this level are always refused.
  On a radio, set it to 0.99.

file_format: 1
