# The paper at production precision, for 256 ranks. `check` prints its cost.
# The paper does not list the reservoirs of its paths. Those below are our choice.
base_seed: 3
checkpoint_every: 10min

defaults:
  N: [160, 320]
  seeds: 64
  sweeps: 1e7
  precision: single           # the rings, and any chain that grows a high peak, use doubles

studies:
  paths:                      # paths that end at the critical point, and L there for N -> infinity
    kind: ness
    N: [80, 160, 320]
    left:
      - {beta: 0.05, m: [-1.0, -0.9, -0.75, -0.6, -0.5]}
      - {beta: 0.10, m: [-0.95, -0.8, -0.65, -0.45, -0.25]}
      - {beta: 0.15, m: [-0.95, -0.8, -0.6, -0.4, -0.2]}
      - {beta: 0.03, m: [-1.5, -1.35, -0.35]}     # these three cross the critical line
    right: {beta: 0, m: -1}
    onsager_fit: true
    conditional_currents: true

  scan:                       # L against h/a^2, its collapse and its extrapolation in 1/N
    kind: onsager
    method: gradient
    at:
      - {a: 1, h_tilde: [1.05, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2]}
      - {a: 2, h_tilde: [1.1, 1.3, 1.5, 1.7, 1.9]}
    sweeps: 4e6

  rings:                      # the same for an infinite chain
    kind: onsager
    method: green_kubo
    N: 128
    at: {a: 1, h_tilde: {start: 1.1, stop: 2, count: 10}}
    sweeps: 2e6

  uncorrelated:
    kind: onsager
    method: uncorrelated
    N: 3
    at: {a: 1, h_tilde: {start: 1.1, stop: 2, count: 10}}
    seeds: 8
    target_error: 0.0002

  unpinned:
    kind: onsager
    method: gradient
    dynamics: unpinned
    N: 160
    at: {a: 1, h_tilde: [1.05, 1.2, 1.4, 1.6, 1.8, 2]}
    sweeps: 2e6

  correlations:               # drawn with their prediction
    kind: ness
    N: [50, 100, 160, 320]
    left: {beta: 0.1, m: -1}
    right: {beta: 0, m: -1}
    correlations: all
    seeds: 256

  regions:                    # condensation between reservoirs at positive temperature
    kind: ness
    left: {beta: 0.02, m: -1}
    right:
      - {beta: 0.02, m: [-2.0, -1.3, -0.35]}
      - {beta: 0.04, m: [-1.8, -0.5]}
      - {beta: 0.005, m: -1}
    sweeps: 2e6
