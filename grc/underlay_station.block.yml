id: underlay_station
label: USRP Station
category: '[Underlay]'
flags: [show_id]

parameters:
- {id: scenario, label: Scenario, dtype: file_open}
- {id: role, label: Role, dtype: enum, default: user, options: [user, base-station, primary],
   option_labels: [User, Base station, Test primary user]}
- {id: index, label: Index, dtype: int, default: 0,
   hide: "${ 'all' if role == 'base-station' else 'none' }"}
- {id: frequency, label: Frequency, dtype: raw, default: None}
- {id: tx_gain, label: Transmit gain, dtype: raw, default: None,
   hide: "${ 'all' if role == 'base-station' else 'none' }"}
- {id: dry_run, label: Dry run, dtype: raw, default: 'False'}
- {id: real_time, label: Dry run in real time, dtype: raw, default: 'False', hide: part}

# The Companion evaluates this while you edit, when there may be no scenario, key or calibration.
value: ${ underlay.Station.preview() }

templates:
  imports: from gnuradio import underlay
  var_make: self.${id} = ${id} = underlay.Station(${scenario}, '${role}', ${index}, frequency=${frequency}, tx_gain=${tx_gain}, dry_run=${dry_run}, real_time=${real_time})

documentation: |-
  Gives the other blocks the settings of one radio in a scenario file: the frame, the USRP and its
  tuning, the calibration, and the network link's address and key. The values that the Companion
  shows for them are placeholders. The true ones are read when the flowgraph starts.

  It refuses to start without a frequency and a transmit gain, from here or from the scenario. You
  need a licence to transmit on the air. A dry run uses a fake device in place of the USRP.

  Set Sync to "No Sync" in the UHD blocks, and call self.ID.prepare(source, sink, bursts) from a
  Python Snippet after init. That sets the radio's clock, checks its tuning, and sets the padding of
  `bursts`, the Burst Timer before the sink.

file_format: 1
