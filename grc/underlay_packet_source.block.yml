id: underlay_packet_source
label: Packet Source
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: user, label: User, dtype: int, default: 0}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}
- {id: min_bytes, label: Min bytes, dtype: int, default: 100, hide: part}
- {id: max_bytes, label: Max bytes, dtype: int, default: 500, hide: part}
- {id: bit_rate, label: Bit rate, dtype: real, default: 0, hide: part}
- {id: count, label: Packets, dtype: int, default: 0, hide: part}
- {id: first_sequence, label: First sequence number, dtype: int, default: 0, hide: part}

inputs:
- {id: status, domain: message}

outputs:
- {id: packets, domain: message}

asserts:
- ${ 8 <= min_bytes <= max_bytes <= 32767 }
- ${ bit_rate >= 0 }

templates:
  imports: from gnuradio import underlay
  make: |-
    underlay.packet_source(${frame}, user=${user}, seed=${seed}, min_bytes=${min_bytes},
        max_bytes=${max_bytes}, bit_rate=${bit_rate}, count=${count},
        first_sequence=${first_sequence})

documentation: |-
  Makes test traffic for one transmitter, from a seed. Connect the transmitter's `status` to it; it
  answers each status with the next slot's packets. A Packet Sink with the same user and seed checks
  them.

  Bit rate: the offered bits per second; 0 keeps the transmitter busy.

  Packets: stop after this many; 0 for never.

file_format: 1
