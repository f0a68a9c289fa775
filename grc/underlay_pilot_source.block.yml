id: underlay_pilot_source
label: Pilot Source
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: primary, label: Primary user, dtype: int, default: 0}
- {id: pilot_power, label: Pilot power, dtype: real, default: 1.0}
- {id: traffic_power, label: Traffic power, dtype: real, default: 0.0}
- {id: power_scale, label: Power scale, dtype: real, default: 1.0, hide: part}
- {id: pilot, label: Pilot sequence, dtype: raw, default: None, hide: part}
- {id: lockstep, label: Timing, dtype: enum, default: 'True', options: ['True', 'False'],
   option_labels: [Lockstep, Timed bursts], hide: part}
- {id: lead, label: Slots ahead, dtype: int, default: 8,
   hide: "${ 'all' if lockstep == 'True' else 'part' }"}
- {id: time_code, label: Time code, dtype: raw, default: 'False', hide: part}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}

inputs:
- {domain: message, id: clock, optional: true, hide: "${ lockstep == 'True' }"}

outputs:
- {domain: stream, dtype: complex}

templates:
  imports: from gnuradio import underlay
  make: underlay.pilot_source(${frame}, primary=${primary}, pilot_power=${pilot_power}, traffic_power=${traffic_power}, power_scale=${power_scale}, lockstep=${lockstep}, seed=${seed}, pilot=${pilot}, lead=${lead}, time_code=${time_code})
  callbacks:
  - set_pilot_power(${pilot_power})
  - set_traffic_power(${traffic_power})

documentation: |-
  Plays a primary user's transmitter. In every slot it sends the known pilots from which the users
  estimate their channels, and random traffic during the uplink part. Both powers are per
  subcarrier.

  Pilot sequence: None for this primary user's own sequence, 'wifi' for the 802.11 long training
  symbol, or one complex value for each subcarrier.

  Time code: also send the slot's number, so that a Pilot Clock can take the time from this signal.

  With timed bursts, connect an Interference Meter's `measurements` to `clock`. Each message tells
  the time, and releases the burst of a later slot, tagged for a USRP Sink.

file_format: 1
