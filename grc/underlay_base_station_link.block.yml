id: underlay_base_station_link
label: Base Station Link
category: '[Underlay]'

parameters:
- {id: key_file, label: Key file, dtype: file_open}
- {id: address, label: Address, dtype: string, default: '127.0.0.1:5600'}

inputs:
- {domain: message, id: grant}

outputs:
- {domain: message, id: reports}
- {domain: message, id: status, optional: true}

templates:
  imports: from gnuradio import underlay
  make: underlay.base_station_link(${key_file}, ${address})

documentation: |-
  Connects a base station to users in other processes or on other hosts, over ZeroMQ. Grants go to
  all the users, and their reports and status come back.

  Every message is authenticated with a shared key, and one that is forged, replayed or too old is
  dropped. Make the key file with `gr_underlay radio key FILE`.

  The address is HOST:PORT, PORT (on loopback) or ipc://PATH. The block listens on that port and the
  next.

file_format: 1
