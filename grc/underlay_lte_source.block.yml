id: underlay_lte_source
label: LTE Source
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: cell_id, label: Cell identity, dtype: int, default: 0}
- {id: ports, label: Antenna ports, dtype: int, default: 1, options: [1, 2, 4]}
- {id: reference_power, label: Reference power, dtype: real, default: 1.0}
- {id: power_scale, label: Power scale, dtype: real, default: 1.0, hide: part}
- {id: uplink_config, label: Uplink configuration, dtype: raw, default: '2'}
- {id: special_subframe, label: Special subframe, dtype: int, default: 7, hide: part}
- {id: extended_prefix, label: Cyclic prefix, dtype: enum, default: 'False',
   options: ['False', 'True'], option_labels: [Normal, Extended], hide: part}
- {id: resource_blocks, label: Resource blocks, dtype: int, default: 6,
   options: [6, 15, 25, 50, 75, 100]}
- {id: load, label: Load, dtype: real, default: 0.5}
- {id: changes, label: Changes, dtype: raw, default: '[]', hide: part}
- {id: lockstep, label: Timing, dtype: enum, default: 'True', options: ['True', 'False'],
   option_labels: [Lockstep, Timed bursts], hide: part}
- {id: lead, label: Slots ahead, dtype: int, default: 8,
   hide: "${ 'all' if lockstep == 'True' else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}

inputs:
- {domain: message, id: clock, optional: true, hide: "${ lockstep == 'True' }"}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ports}'}

asserts:
- ${ 0 <= cell_id <= 503 }
- ${ 0 <= load <= 1 }

templates:
  imports: from gnuradio import underlay
  make: underlay.lte_source(${frame}, cell_id=${cell_id}, ports=${ports}, reference_power=${reference_power}, power_scale=${power_scale}, uplink_config=${uplink_config}, special_subframe=${special_subframe}, extended_prefix=${extended_prefix}, resource_blocks=${resource_blocks}, load=${load}, changes=${changes}, lockstep=${lockstep}, lead=${lead}, seed=${seed})

documentation: |-
  Plays the downlink of an LTE cell, with one output for each antenna port: the synchronisation
  signals, the MIB, the reference signals, and random traffic. No handset can attach to it. The
  frame's sample rate must be a multiple of 1.92 MS/s.

  Reference power: that of one reference resource element of one port.

  Uplink configuration: 0 to 6 for a TDD cell, or None for an FDD cell.

  Load: the share of the resource blocks that carry traffic.

  Changes: pairs of a slot and the uplink configuration from then on, such as
  [(200, 1), (400, None)]. Here None switches the cell off.

  With timed bursts, connect an Interference Meter's `measurements` to `clock`. Each message tells
  the time, and releases the bursts of a later slot, tagged for a USRP Sink.

file_format: 1
