# Two users and eight subcarriers beside one primary user, whose channel has been estimated.
#   gr_underlay solve examples/problems/estimated.yaml
version: 1
gains:
  - [14.2, 9.1, 2.3, 0.8, 4.6, 11.9, 21.5, 19.0]
  - [1.7, 6.4, 15.8, 22.3, 12.1, 3.3, 0.9, 2.6]
max_power: 4
primaries:
  - max_interference: 1
    outage: 5%
    channel:
      kind: estimated
      estimate:
        - [0.9+0.4i, 0.5+0.7i, -0.1+0.5i, -0.3-0.1i, 0.1-0.6i, 0.8-0.7i, 1.2-0.3i, 1.2+0.1i]
        - [-0.4+0.2i, -0.8-0.3i, -0.6-0.9i, 0.1-1.1i, 0.6-0.6i, 0.5+0.1i, 0.1+0.4i, -0.1+0.4i]
      error_variance: 0.1
      correlation: {taps: 2}
