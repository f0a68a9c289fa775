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

# The Companion evaluates this while you edit, when there may be no scenario, key or calibration.
value: ${ underlay.Station.preview() }

templates:
  imports: from gnuradio import underlay
  var_make: self.${id} = ${id} = underlay.Station(${scenario}, '${role}', ${index}, frequency=${frequency}, tx_gain=${tx_gain}, dry_run=${dry_run})

documentation: |-
  One station of a scenario file on a USRP. Other blocks take their settings from it: the frame,
  the device and its tuning, the calibration, and the link's address and key. The values that the
  Companion shows for them are placeholders; the true ones are read when the flowgraph starts.

  It refuses to start without a frequency and a transmit gain, from here or from the scenario.
  On the air you need a licence. A dry run selects the fake device.

  Set Sync to "No Sync" in the UHD blocks, and call self.ID.prepare(source, sink) from a Python
  Snippet after init. That checks their tuning and puts them on the shared clock.

file_format: 1
