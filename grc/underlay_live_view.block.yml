id: underlay_live_view
label: Live View
category: '[Underlay]'
flags: [python]

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: watts, label: Powers, dtype: enum, default: 'False', options: ['False', 'True'],
   option_labels: ['Any unit (dB)', 'Watts (dBm)']}
- {id: separate, label: Window, dtype: enum, default: 'False', options: ['False', 'True'],
   option_labels: ["The flowgraph's", 'Separate process']}
- {id: gui_hint, label: GUI hint, dtype: gui_hint, hide: "${ 'all' if separate == 'True' else 'part' }"}

inputs:
- {domain: message, id: state, optional: true}
- {domain: message, id: uplink, optional: true}
- {domain: message, id: symbols, optional: true}
- {domain: message, id: measurements, optional: true}

templates:
  imports: from gnuradio import underlay
  make: |-
    underlay.live_view(${frame}, watts=${watts}, separate=${separate})
    % if separate == 'False':
    ${ gui_hint() % 'self.{}.widget()'.format(id) }
    % endif

documentation: |-
  Shows who holds which subcarrier at what power, the interference against its limit, the outage
  rate against its target, and each user's goodput and constellation.

  Window: in the flowgraph's own window, which needs a QT GUI flowgraph, drawing takes turns with
  the allocator and delays some grants. A separate process does not, and also serves a flowgraph
  with no GUI. Choose it on radios.

  Connect state, uplink and symbols from the Base Station, and measurements from every
  Interference Meter. To steer the link, give those blocks QT GUI Range or Chooser variables, as
  examples/live_view.grc does.

file_format: 1
