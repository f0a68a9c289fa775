id: underlay_lte_estimator
label: LTE Estimator
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: user, label: User, dtype: int, default: 0}
- {id: primary, label: First primary user, dtype: int, default: 0}
- {id: free_running, label: Reports, dtype: enum, default: 'True', options: ['False', 'True'],
   option_labels: [In every slot, Free-running]}
- {id: cell_id, label: Cell id, dtype: raw, default: None}
- {id: ports, label: Antenna ports, dtype: raw, default: None}
- {id: uplink_config, label: Uplink configuration, dtype: raw, default: None,
   hide: "${ 'all' if free_running == 'True' else 'part' }"}
- {id: sample_rate, label: Input rate, dtype: raw, default: None, hide: part}
- {id: reference_power, label: Reference power, dtype: real, default: 1.0}
- {id: power_scale, label: Power scale, dtype: real, default: 1.0, hide: part}
- {id: report_version, label: Report version, dtype: enum, default: '1', options: ['1', '2'],
   option_labels: [1 (subcarriers), 2 (paths)], hide: part}
- {id: clip_level, label: Clip level, dtype: raw, default: None, category: Advanced, hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: reports, optional: true}
- {domain: message, id: cells, optional: true}

templates:
  imports: from gnuradio import underlay
  make: underlay.lte_estimator(${frame}, user=${user}, primary=${primary}, cell_id=${cell_id}, ports=${ports}, reference_power=${reference_power}, power_scale=${power_scale}, uplink_config=${uplink_config}, free_running=${free_running}, sample_rate=${sample_rate}, clip_level=${clip_level}, report_version=${report_version})

documentation: |-
  Finds LTE cells, and estimates the channel of each antenna port from its reference signals. Tune
  to within 150 kHz of the cell's carrier. Port i is reported as the first primary user plus i, so
  the frame needs a primary user for each port.

  Reports: "Free-running" follows any cell, for looking at it. "In every slot" is for a link beside
  a TD-LTE cell: it needs the cell id and the antenna ports, and reports an estimate only while
  sending in the frame's uplink part is safe.

  Cell id: 0 to 503, or None for the strongest cell.

  Uplink configuration: 0 to 6 if the cell must have that one, or None for any that fits the frame.

  Input rate: the stream's samples per second, or None if that is the frame's rate. Only a
  free-running estimator takes another.

  Reference power: what a port sends in one reference signal.

  Clip level: a subframe that reaches it gives no estimate, because an overdriven receiver
  underestimates the gain. On a radio, set it to 0.99.

file_format: 1
