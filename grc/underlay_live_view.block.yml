id: underlay_live_view
label: Live View
category: '[Underlay]'
flags: [python]

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: watts, label: Powers, dtype: enum, default: 'False', options: ['False', 'True'],
   option_labels: ['Any unit (dB)', 'Watts (dBm)']}
- {id: gui_hint, label: GUI hint, dtype: gui_hint, hide: part}

inputs:
- {domain: message, id: state, optional: true}
- {domain: message, id: uplink, optional: true}
- {domain: message, id: symbols, optional: true}
- {domain: message, id: measurements, optional: true}

templates:
  imports: from gnuradio import underlay
  make: |-
    underlay.live_view(${frame}, watts=${watts})
    ${ gui_hint() % 'self.{}.widget()'.format(id) }

documentation: |-
  Shows who holds which subcarrier at what power, the interference against its limit, the outage
  rate against its target, and each user's goodput and constellation. Needs a QT GUI flowgraph.

  Connect state, uplink and symbols from the Base Station, and measurements from every
  Interference Meter. To steer the link, give those blocks QT GUI Range or Chooser variables, as
  examples/live_view.grc does.

file_format: 1
