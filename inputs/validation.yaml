# The longer checks of docs/validation.md. About ten minutes on two cores.
base_seed: 4

studies:
  sizes:                      # the gradient method, extrapolated in 1/N
    kind: onsager
    method: gradient
    N: [40, 80, 160]
    at: {a: 1, h_tilde: [1.5, 1.8]}
    sweeps: 3e5

  rings:                      # the cost of the same matrix by Green-Kubo
    kind: onsager
    method: green_kubo
    at: {a: 1, h_tilde: 1.5}
    target_error: 0.003

  reference:                  # the currents of tests/reference/currents.csv
    kind: ness
    N: [20, 50, 160]
    left: {beta: 0.1, m: -1}
    right: {beta: 0, m: -1}
    conditional_currents: true
    sweeps: 2e5

  strong:                     # strongly driven pairs, to compare with the prediction
    kind: ness
    left: {a: 1, h_tilde: 1.2}
    right:
      - {a: 0.5, h_tilde: 1.7}
      - {a: 0.6, h_tilde: 1.05}
      - {a: 1.5, h_tilde: 1.9}
      - {a: 2, h_tilde: 1.4}
      - {a: 2.5, h_tilde: 1.1}
      - {a: 0.7, h_tilde: 1.5}
      - {a: 1.6, h_tilde: 1.6}
    sweeps: 1e5

  hottest:                    # the pair that the prediction misses most, on shorter chains
    kind: ness
    N: [40, 80]
    left: {a: 1, h_tilde: 1.2}
    right: {a: 1.5, h_tilde: 1.9}
    sweeps: 1e5

  isolated:                   # the approach to the limits of Y2
    kind: closed
    dynamics: unpinned        # the same equilibrium, reached much sooner
    N: [32, 64, 128, 256, 512]
    at: {a: 1, h_tilde: [1.5, 2, 4]}
    warmup: 3e4
    sweeps: 2e4
