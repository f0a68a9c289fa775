id: underlay_ofdma_tx
label: OFDMA Transmitter
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: user, label: User, dtype: int, default: 0}
- {id: max_power, label: Max power, dtype: real, default: 1.0}
- {id: power_scale, label: Power scale, dtype: real, default: 0, hide: part}
- {id: lockstep, label: Lockstep, dtype: bool, default: 'True', hide: part}
- {id: queue_bytes, label: Queue (bytes), dtype: int, default: 1048576, hide: part}
- id: wait_for_packets
  label: Wait for packets
  dtype: bool
  default: 'False'
  hide: ${ 'part' if lockstep else 'all' }
- id: slots
  label: Slots
  dtype: int
  default: 0
  hide: ${ 'part' if lockstep else 'all' }
- id: min_lead
  label: Min lead (slots)
  dtype: int
  default: 1
  hide: ${ 'all' if lockstep else 'part' }
- id: max_lead
  label: Max lead (slots)
  dtype: int
  default: 16
  hide: ${ 'all' if lockstep else 'part' }
- {id: watch, label: PUs to hear, dtype: raw, default: None, hide: part}
- {id: max_report_age, label: Oldest sighting (slots), dtype: raw, default: None, hide: part}

inputs:
- {id: packets, domain: message, optional: true}
- {id: grant, domain: message}
- id: clock
  domain: message
  optional: true
  hide: ${ lockstep }
- {id: reports, domain: message, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {id: status, domain: message, optional: true}

asserts:
- ${ user >= 0 }
- ${ max_power > 0 }
- ${ power_scale >= 0 }
- ${ 1 <= min_lead <= max_lead }

templates:
  imports: from gnuradio import underlay
  make: |-
    underlay.ofdma_tx(${frame}, user=${user}, max_power=${max_power}, power_scale=${power_scale},
        lockstep=${lockstep}, queue_bytes=${queue_bytes}, wait_for_packets=${wait_for_packets},
        slots=${slots}, min_lead=${min_lead}, max_lead=${max_lead}, watch=${watch},
        max_report_age=${max_report_age})

documentation: |-
  One user's transmitter. It queues packets (PDUs of up to 32,767 bytes), and sends them on the
  subcarriers and at the powers that the Allocator grants. In a slot without a valid grant it sends
  nothing.

  Connect this user's own Pilot Estimators to `reports`. The transmitter then stops by itself when
  it no longer hears a primary user (PU), whatever grant it holds.

  Max power: the most power, summed over all subcarriers. A grant of more is scaled down.

  Power scale: the power of a sample of magnitude 1, where the output clips. 0 puts Max power 12 dB
  below it.

  Lockstep: for simulation; the stream is continuous, and waits for each slot's grant. Turn it off
  on a radio. The output is then timed bursts, and the messages on `reports` or `clock` tell the
  time.

  Wait for packets: with a Packet Source on `status` and `packets`, makes runs repeat exactly.

  Slots: end the stream after this many; 0 for never.

  Min lead, Max lead: how many slots ahead of the clock a burst may be handed to the radio.

  PUs to hear: the PUs whose pilots this user must hear. None means all about which a report comes.

  Oldest sighting: the slots for which the user may go on after it last heard those pilots. None
  follows the Allocator's Oldest report.

file_format: 1
