id: underlay_channel_simulator
label: Channel Simulator
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: users, label: Users, dtype: int, default: frame.users, hide: part}
- {id: primaries, label: Primary users, dtype: int, default: frame.primaries, hide: part}
- {id: profile, label: Fading, dtype: raw, default: "'eva'",
   options: [None, "'taps'", "'epa'", "'eva'", "'etu'"],
   option_labels: [No fading, Equal taps, EPA, EVA, ETU]}
- {id: taps, label: Taps, dtype: int, default: 4, hide: "${ 'none' if profile == 'taps' else 'all' }"}
- {id: doppler, label: Doppler (Hz), dtype: raw, default: 5.0}
- {id: uplink_gain, label: Uplink gain, dtype: raw, default: 1.0, hide: part}
- {id: primary_gain, label: Gain to PU, dtype: raw, default: 1.0, hide: part}
- {id: primary_to_base_gain, label: PU to base gain, dtype: raw, default: 0.0, hide: part}
- {id: noise_power, label: Noise at base, dtype: real, default: 0.01, hide: part}
- {id: user_noise_power, label: Noise at users, dtype: raw, default: 0.01, hide: part}
- {id: power_scale, label: Power scale, dtype: real, default: 1.0, hide: part}
- {id: trace, label: Trace, dtype: file_open, default: '', hide: "${ 'none' if trace else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}
- {id: delay, label: Delay (samples), dtype: raw, default: 0.0, category: Hardware, hide: part}
- {id: frequency_offset, label: Offset (Hz), dtype: raw, default: 0.0, category: Hardware, hide: part}
- {id: phase_drift, label: Drift (rad a slot), dtype: raw, default: 0.0, category: Hardware, hide: part}
- {id: half_duplex, label: Half duplex, dtype: bool, default: 'False', category: Hardware, hide: part}

inputs:
- {label: user, domain: stream, dtype: complex, multiplicity: '${ users }'}
- {label: pu, domain: stream, dtype: complex, multiplicity: '${ primaries }'}

outputs:
- {label: base, domain: stream, dtype: complex}
- {label: user, domain: stream, dtype: complex, multiplicity: '${ users }'}
- {label: pu, domain: stream, dtype: complex, multiplicity: '${ primaries }'}

templates:
  imports: |-
    from gnuradio import underlay
    % if trace not in ("''", '""'):
    from gnuradio.underlay.files.traces import load_trace
    % endif
  make: |-
    underlay.channel_simulator(${frame}, profile=${profile}, taps=${taps}, doppler=${doppler}, uplink_gain=${uplink_gain}, primary_gain=${primary_gain}, primary_to_base_gain=${primary_to_base_gain}, noise_power=${noise_power}, user_noise_power=${user_noise_power}, power_scale=${power_scale}, delay=${delay}, frequency_offset=${frequency_offset}, phase_drift=${phase_drift}, half_duplex=${half_duplex}, seed=${seed}\
    % if trace not in ("''", '""'):
    , trace=load_trace(${trace}, users=${users})\
    % endif
    )
  callbacks:
  - set_uplink_gain(${uplink_gain})
  - set_primary_gain(${primary_gain})
  - set_primary_to_base_gain(${primary_to_base_gain})
  - set_frequency_offset(${frequency_offset})
  - set_noise_power(${noise_power})
  - set_user_noise_power(${user_noise_power})

documentation: |-
  Simulates the radio channels between the users, the primary users (PUs) and the base station:
  multipath Rayleigh fading, Doppler, path loss, noise, and each user's delay and oscillator errors.
  The channel between a user and a PU is the same in both directions.

  The inputs are the transmitters. The outputs are what the base station hears, what each user
  hears, and the users' interference alone at each PU. Connect them all.

  Gains are linear mean power gains, and noise powers are per subcarrier. Give one number, or a list
  with one for each user.

  Trace: a file of measured channels, of shape (snapshots, users, subcarriers). It replaces the
  channels to the PU, with one snapshot for each slot.

file_format: 1
