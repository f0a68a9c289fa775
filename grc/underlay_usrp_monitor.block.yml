id: underlay_usrp_monitor
label: USRP Monitor
category: '[Underlay]'

parameters:
- {id: frame, label: Frame, dtype: raw, default: frame}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: async_msgs, optional: true}
- {domain: message, id: grant, optional: true}
- {domain: message, id: timing, optional: true}

templates:
  imports: from gnuradio import underlay
  make: underlay.usrp_monitor(${frame})

documentation: |-
  Counts what goes wrong between a USRP and its host.

  Connect the USRP Source's samples to count overflows(), samples_lost() and samples_clipped(),
  and the USRP Sink's async_msgs to count bursts(), late_bursts(), underflows() and
  sequence_errors(). A Function Probe can show any of them.

  sample_delay(share) says how far the host is behind the radio. With the grants connected, and a
  Pilot Clock's timing if there is one, grant_delay(share) says how long the lead must be.

file_format: 1
