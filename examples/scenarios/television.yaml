# Two primary users: a television receiver, which sends no pilots and is known only by its mean
# gains, and a station whose pilots the users hear. See docs/scenarios.md.
version: 1
slots: 3000

channel: {profile: eva, doppler: 15 Hz}

primaries:
  - {knowledge: rayleigh, max_interference: -90 dBm, outage: 5%}
  - {knowledge: pilots, max_interference: -90 dBm, outage: 5%}

users:
  - {count: 3, primary_gain: [-99 dB, -95 dB]}
