id: underlay_allocator
label: Allocator
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame, hide: part}
- {id: max_interference, label: Interference limit, dtype: raw, default: '1e-12'}
- {id: outage, label: Outage target, dtype: raw, default: '0.05'}
- {id: max_power, label: Power budgets, dtype: raw, default: '0.01'}
- id: method
  label: Method
  dtype: raw
  default: "'auto'"
  options: ["'auto'", "'exact'", "'cvar'", "'cantelli'", "'bernstein-l1'", "'bernstein-linf'", "'bernstein-l2'", "'gaussian-l1'", "'gaussian-linf'", "'gaussian-l2'", "'naive'"]
  option_labels: [auto, exact, cvar, cantelli, bernstein-l1, bernstein-linf, bernstein-l2, gaussian-l1, gaussian-linf, gaussian-l2, naive]
- {id: weights, label: Weights, dtype: raw, default: None, hide: part}
- {id: max_subcarrier_power, label: Subcarrier cap, dtype: raw, default: None, hide: part}
- {id: knowledge, label: PU knowledge, dtype: raw, default: "'pilots'", hide: part}
- {id: doppler, label: Doppler (Hz), dtype: real, default: 5, hide: part}
- {id: lockstep, label: Lockstep, dtype: bool, default: 'True', hide: part}
- {id: lead, label: Lead (slots), dtype: int, default: 2, category: Link, hide: part}
- {id: grant_slots, label: Grant life (slots), dtype: int, default: 1, category: Link, hide: part}
- {id: max_report_age, label: Oldest report (slots), dtype: int, default: 2, category: Link, hide: part}
- {id: tracking, label: Tracking, dtype: raw, default: None, category: Link, hide: part, options: [None, 'True', 'False'], option_labels: [Unless naive, 'On', 'Off']}
- {id: margin_db, label: Margin (dB), dtype: real, default: 0, category: Link, hide: part}
- {id: proportional_fair, label: Proportional fair, dtype: bool, default: 'False', category: Link, hide: part}
- {id: follow_queues, label: Follow queues, dtype: bool, default: 'True', category: Link, hide: part}
- {id: correct_frequency, label: Correct frequency, dtype: bool, default: 'True', category: Link, hide: part}
- {id: sounding_share, label: Sounding share, dtype: real, default: 0.05, category: Link, hide: part}
- {id: max_delay, label: Longest packet delay (slots), dtype: raw, default: None, category: Link, hide: part}
- {id: time_limit, label: Time limit (s), dtype: raw, default: None, category: Link, hide: part}
- {id: slots, label: Slots (0 for no end), dtype: int, default: 0, category: Link, hide: part}

inputs:
- {domain: message, id: reports, optional: "${ 'pilots' not in str(knowledge) }"}
- {domain: message, id: status, optional: '${ not (lockstep and follow_queues) }'}
- {domain: message, id: uplink}

outputs:
- {domain: message, id: grant}
- {domain: message, id: state, optional: true}

templates:
  imports: from gnuradio import underlay
  make: |-
    underlay.allocator(
        ${frame}, ${max_interference}, ${outage}, ${max_power}, ${method},
        weights=${weights},
        max_subcarrier_power=${max_subcarrier_power},
        doppler=${doppler},
        lockstep=${lockstep},
        lead=${lead},
        grant_slots=${grant_slots},
        max_report_age=${max_report_age},
        tracking=${tracking},
        margin_db=${margin_db},
        proportional_fair=${proportional_fair},
        follow_queues=${follow_queues},
        correct_frequency=${correct_frequency},
        sounding_share=${sounding_share},
        max_delay=${max_delay},
        time_limit=${time_limit},
        slots=${slots},
        knowledge=${knowledge},
    )
  callbacks:
  - set_max_interference(${max_interference})
  - set_outage(${outage})
  - set_max_power(${max_power})
  - set_method(${method})
  - set_weights(${weights})
  - set_max_subcarrier_power(${max_subcarrier_power})

documentation: |-
  The base station's scheduler. It gives each subcarrier a user, a power and a modulation. It aims
  for the highest weighted sum rate at which each primary user's outage target is met.

  Connect every user's channel reports and transmitter status, and the receiver's uplink reports.
  Send the grants to every transmitter and to the receiver.

  Interference limit and Outage target: one value, or a list with one for each primary user (PU). An
  outage is a slot in which the interference at the PU exceeds its limit. Power budgets and Weights:
  one value, or one for each user. Powers are linear. These four and Method can be changed while
  running.

  Method: how the outage target is enforced. It may also be your own function from a Problem to an
  Allocation.

  PU knowledge: 'pilots', or for a PU that sends none its mean gains, such as
  underlay.RayleighGains(1e-9); or a list with one of these for each PU.

  Doppler: only a first guess, since the channels are forecast from their own histories. Tracking
  adapts a margin on the limit, from the interference that past slots turned out to cause.

  Lead: the slots from an uplink report to the first slot of its grant. Grant life: the slots that
  one grant covers. Oldest report: the slots for which a user may go on after it last heard the
  pilots.

  Longest packet delay: a packet is retransmitted for at most this many slots, and is then lost. None
  is 256, or more with a long lead or grant life.

  Lockstep: for simulation; the allocator waits for all reports of every slot. Turn it off on
  radios.

file_format: 1
