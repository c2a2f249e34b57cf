# Every result of Iubini, Politi and Politi, "Onsager coefficients in a coupled-transport model
# displaying a condensation transition". About 12 minutes on two cores with AVX-512.
# The paper does not list the reservoirs of its paths. Those below are our choice.
base_seed: 2

defaults:
  N: 160
  seeds: 8

studies:
  paths:                      # paths that end at the critical point, and L there for N -> infinity
    kind: ness
    N: [40, 80, 160]
    left:
      - {beta: 0.05, m: [-1.0, -0.9, -0.75, -0.6, -0.5]}
      - {beta: 0.10, m: [-0.95, -0.8, -0.65, -0.45, -0.25]}
      - {beta: 0.15, m: [-0.95, -0.8, -0.6, -0.4, -0.2]}
      - {beta: 0.03, m: [-1.5, -1.35, -0.35]}     # these three cross the critical line
    right: {beta: 0, m: -1}
    onsager_fit: true
    conditional_currents: true
    sweeps: 1e5

  scan:                       # L against h/a^2, its collapse, and its extrapolation in 1/N
    kind: onsager
    method: gradient
    N: [32, 64]
    at:
      - {a: 1, h_tilde: [1.05, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2]}
      - {a: 2, h_tilde: [1.1, 1.3, 1.5, 1.7, 1.9]}
    sweeps: 6e4

  rings:                      # L of the infinite chain, from equilibrium
    kind: onsager
    method: green_kubo
    N: 64
    at: {a: 1, h_tilde: [1.1, 1.2, 1.35, 1.5, 1.7, 1.9, 2]}
    target_error: 0.003
    sweeps: 4e5

  uncorrelated:
    kind: onsager
    method: uncorrelated
    N: 3
    at: {a: 1, h_tilde: [1.1, 1.2, 1.35, 1.5, 1.65, 1.8, 2]}

  unpinned:
    kind: onsager
    method: gradient
    dynamics: unpinned
    N: 40
    at: {a: 1, h_tilde: [1.05, 1.2, 1.4, 1.6, 1.8, 2]}
    sweeps: 1.5e5

  correlations:
    kind: ness
    N: [50, 100]
    left: {beta: 0.1, m: -1}
    right: {beta: 0, m: -1}
    correlations: true
    seeds: 40
    sweeps: 1.5e6

  regions:                    # condensation between reservoirs at positive temperature
    kind: ness
    left: {beta: 0.02, m: -1}
    right:
      - {beta: 0.02, m: [-2.0, -1.3, -0.35]}
      - {beta: 0.04, m: [-1.8, -0.5]}
      - {beta: 0.005, m: -1}
    sweeps: 6e4
