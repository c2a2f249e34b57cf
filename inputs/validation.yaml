# The longer checks of docs/validation.md. Under half an hour on two cores with AVX2.
base_seed: 4

studies:
  sizes:                      # the gradient method against the table
    kind: onsager
    method: gradient
    N: [20, 40, 80, 160]
    at: {a: 1, h_tilde: [1.1, 1.3, 1.5, 1.7, 2]}
    sweeps: 1.5e5

  cool_fan:                   # the same for the many-path fit
    kind: ness
    N: [20, 40, 80, 160]
    left: {a: [0.85, 1.15], h_tilde: [1.22, 1.4]}
    right: {a: 1, h_tilde: 1.3}
    onsager_fit: true
    conditional_currents: true
    sweeps: 1e5

  warm_fan:
    kind: ness
    N: [20, 40, 80, 160]
    left: {a: [0.85, 1.15], h_tilde: [1.5, 1.85]}
    right: {a: 1, h_tilde: 1.7}
    onsager_fit: true
    conditional_currents: true
    sweeps: 1e5

  reference:                  # the currents of tests/reference/currents.csv
    kind: ness
    N: [20, 50]
    left: {beta: 0.1, m: -1}
    right: {beta: 0, m: -1}
    conditional_currents: true
    sweeps: 2e5

  anywhere:                   # the time to 1% in Y2
    kind: closed
    moves: anywhere
    N: 1000
    at: {a: 1, h_tilde: 2.8}
    target_error: 0.01

  neighbours:                 # the rings of tests/reference/closed.csv, with local moves
    kind: closed
    dynamics: unpinned        # the same equilibrium, reached much sooner
    N: 300
    at: {a: 1, h_tilde: [2.3, 2.6]}
    warmup: 2e4
    sweeps: 2e4

  long_neighbours:
    kind: closed
    dynamics: unpinned
    N: 1000
    at: {a: 1, h_tilde: [2.3, 2.5]}
    sweeps: 2e4
