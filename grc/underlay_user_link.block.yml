id: underlay_user_link
label: User Link
category: '[Underlay]'

parameters:
- {id: key_file, label: Key file, dtype: file_open}
- {id: user, label: User, dtype: int, default: 0}
- {id: address, label: Base station, dtype: string, default: '127.0.0.1:5600'}

inputs:
- {domain: message, id: reports}
- {domain: message, id: status, optional: true}

outputs:
- {domain: message, id: grant}

templates:
  imports: from gnuradio import underlay
  make: underlay.user_link(${key_file}, ${user}, ${address})

documentation: |-
  Connects a user to a base station in another process or on another host, over ZeroMQ. Reports and
  status go to the base station, and grants come back.

  Every message is authenticated with a shared key, and one that is forged, replayed or too old is
  dropped. Make the key file with `gr_underlay radio key FILE`.

  The base station's address is HOST:PORT, PORT (on loopback) or ipc://PATH.

file_format: 1
