id: underlay_packet_sink
label: Packet Sink
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: user, label: User, dtype: int, default: 0}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}

inputs:
- {id: packets, domain: message}

templates:
  imports: from gnuradio import underlay
  make: underlay.packet_sink(${frame}, user=${user}, seed=${seed})

documentation: |-
  Checks packets against a Packet Source with the same user and seed, which may be on another host.
  Read the counts with a Function Probe: packets_delivered, bytes_delivered, packets_corrupt and
  packets_duplicate.

file_format: 1
