# Where the covariance between the paper's reservoirs is negative.
# It takes about two core-hours with AVX-512. For the table of docs/paper.md, give its output folder to
# `python -m tests.campaigns.covariance_sign`.
base_seed: 28

defaults: {seeds: 16}

studies:
  N50:
    kind: ness
    N: 50
    left: &warm {beta: 0.1, m: -1}
    right: &critical {beta: 0, m: -1}
    correlations: true
    sweeps: 3e6
  N100: {kind: ness, N: 100, left: *warm, right: *critical, correlations: true, sweeps: 5e6}
  N160: {kind: ness, N: 160, left: *warm, right: *critical, correlations: true, sweeps: 7e6}
  N320:
    kind: ness
    N: 320
    left: *warm
    right: *critical
    correlations: true
    precision: single
    seeds: 24
    sweeps: 7e6
