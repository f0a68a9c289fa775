id: underlay_user
label: User
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: index, label: User, dtype: int, default: 0}
- {id: max_power, label: Power limit, dtype: real, default: 0.01}
- {id: pilot_power, label: PU's pilot power, dtype: raw, default: '2e-3'}
- {id: knowledge, label: PU knowledge, dtype: raw, default: "'pilots'", hide: part}
- {id: power_scale, label: Power scale, dtype: real, default: 1, hide: part}
- {id: receive_scale, label: Receive scale, dtype: raw, default: None, hide: part}
- {id: lockstep, label: Lockstep, dtype: bool, default: 'True', hide: part}
- {id: wait_for_packets, label: Wait for packets, dtype: bool, default: 'False', hide: part}
- {id: report_version, label: Report version, dtype: enum, default: '1', options: ['1', '2'],
   option_labels: [1 (subcarriers), 2 (paths)], hide: part}
- {id: options, label: More arguments, dtype: raw, default: '{}', hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: packets, optional: true}
- {domain: message, id: grant}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: reports, optional: "${ 'pilots' not in str(knowledge) }"}
- {domain: message, id: status, optional: true}

templates:
  imports: from gnuradio import underlay
  make: |-
    underlay.user(
        ${frame}, ${index}, ${max_power}, ${pilot_power}, ${power_scale}, ${lockstep},
        receive_scale=${receive_scale}, wait_for_packets=${wait_for_packets},
        knowledge=${knowledge}, report_version=${report_version}, **${options}
    )

documentation: |-
  A whole user's radio: a Pilot Estimator for each primary user (PU), and an OFDMA Transmitter. The
  input is what the antenna hears, and the output is what it sends. The user stops by itself while
  it does not hear a PU's pilots.

  PU's pilot power: per subcarrier; one value, or one for each PU.

  PU knowledge: 'rayleigh' for a PU that sends no pilots; or a list with an entry for each PU.

  Power scale: the power of a sent sample of magnitude 1. Receive scale: that of a received one;
  None for the same.

  Lockstep: for simulation; the user waits for each slot's grant. Turn it off on radios.

  Wait for packets: makes a run with a Packet Source repeat exactly.

  Report version: 1 gives the estimate on every subcarrier. 2 gives it as a few paths, which is much
  smaller and quicker. Choose 2 unless a block of your own reads the reports.

  More arguments: a dictionary for the transmitter, such as {'queue_bytes': 65536}, or {'estimator':
  {...}} for the estimators.

file_format: 1
