id: underlay_frame
label: Underlay Frame
category: '[Underlay]'
flags: [show_id]

parameters:
- {id: users, label: Users, dtype: int, default: 3}
- {id: primaries, label: Primary users, dtype: int, default: 1}
- {id: fft_size, label: FFT size, dtype: int, default: 64}
- {id: subcarriers, label: Subcarriers, dtype: int, default: 52}
- {id: cyclic_prefix, label: Cyclic prefix, dtype: int, default: 16, hide: part}
- {id: sample_rate, label: Sample rate, dtype: real, default: 2e6}
- {id: payload_symbols, label: Payload symbols, dtype: int, default: 72, hide: part}
- {id: sounding_symbols, label: Sounding symbols, dtype: int, default: 0, hide: part}
- {id: pilot_symbols, label: Pilot symbols, dtype: int, default: 2, hide: part}
- {id: guard_symbols, label: Guard symbols, dtype: int, default: 1, hide: part}
- {id: uplink_offset, label: Uplink offset, dtype: int, default: 0, hide: part}
- {id: slot_symbols, label: Slot symbols, dtype: int, default: 0, hide: part}

value: ${ underlay.Frame(users, primaries, fft_size, subcarriers, cyclic_prefix, sample_rate, payload_symbols, sounding_symbols, pilot_symbols, guard_symbols, uplink_offset, slot_symbols) }

templates:
  imports: from gnuradio import underlay
  var_make: self.${id} = ${id} = underlay.Frame(${users}, ${primaries}, ${fft_size}, ${subcarriers}, ${cyclic_prefix}, ${sample_rate}, ${payload_symbols}, ${sounding_symbols}, ${pilot_symbols}, ${guard_symbols}, ${uplink_offset}, ${slot_symbols})

documentation: |-
  Sets the layout of a slot in time and frequency. Give this block's id to the other Underlay
  blocks, as their Frame.

  A slot begins with each primary user's pilots, from which the users estimate their channels to it.
  Then come the users' sounding symbols, from which the base station measures their gains, and their
  payload.

  Sounding symbols: 0 means one for each user, but at most 8.

  Uplink offset, Slot symbols: beside a TD-LTE cell, the symbol at which the users begin to send, and
  the length of a slot. Otherwise leave both at 0.

file_format: 1
