id: underlay_ofdma_rx
label: OFDMA Receiver
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: users, label: Users, dtype: int, default: frame.users}
- {id: lockstep, label: Lockstep, dtype: bool, default: 'True', hide: part}
- {id: search_slots, label: Search (slots), dtype: int, default: 4, hide: part}

inputs:
- {domain: stream, dtype: complex}
- {id: grant, domain: message}

outputs:
- id: packets
  domain: message
  multiplicity: ${ users }
  optional: true
- {id: uplink, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}

asserts:
- ${ users >= 1 }
- ${ 1 <= search_slots <= 32 }

templates:
  imports: from gnuradio import underlay
  make: underlay.ofdma_rx(${frame}, lockstep=${lockstep}, search_slots=${search_slots})

documentation: |-
  The base station's receiver. It finds the slots in the samples, and decodes each user's packets.
  In every slot it reports the users' gains and block errors on `uplink`, for the Allocator.
  `symbols` has equalised points for a constellation display.

  Users: the number of packet outputs, as in the frame.

  Lockstep: for simulation; the receiver waits for each slot's grant. Turn it off on a radio.

  Search: how many slots early or late the signal may be, in a stream without rx_time tags.

file_format: 1
