# The built-in link over a network that delays and loses messages.
# User 0's reports stop for a second. See docs/scenarios.md.
version: 1
slots: 3000

channel: {doppler: 4 Hz}

allocator: {lead: 4}

faults:
  - {messages: reports, delay: 1, jitter: 2, loss: 2%}
  - {messages: grants, jitter: 2, loss: 2%}
  - {messages: reports, users: [0], first_slot: 1000, last_slot: 1300, loss: 100%}
