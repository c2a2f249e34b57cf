# Condensates in time and on finite rings. `check` prints its cost.
base_seed: 8

studies:
  coarsening:                 # peaks form on a ring, and the large ones eat the small
    kind: transient
    N: 400
    start: {a: 1, h_tilde: 8}
    times: {start: 100, stop: 1e6, count: 21, scale: log}

  picture:                    # the same on a few short rings, in many frames
    kind: transient
    N: 200
    start: {a: 1, h_tilde: 8}
    times: {start: 0, stop: 1e5, count: 201}

  planted:                    # between two critical reservoirs, with peaks that act as reservoirs
    kind: transient
    N: [100, 200]
    left: {a: 1, h_tilde: 2}
    right: {a: 3, h_tilde: 2}
    start: {a: 2, h_tilde: 2}
    peaks: {every: 11, mass: 300}
    peak_threshold: 100
    times: [1000, 5000, 20000, 40000, 100000]

  smooth:                     # the same chain, left to grow its own peaks
    kind: transient
    N: 100
    left: {a: 1, h_tilde: 2}
    right: {a: 3, h_tilde: 2}
    start: {a: 2, h_tilde: 2}
    peak_threshold: 30
    times: {start: 1000, stop: 1e6, count: 7, scale: log}

  draining:                   # a peak between a critical reservoir and a sink
    kind: transient
    N: 32
    left: {beta: 0, m: -1}
    right: sink
    start: {a: 1, h_tilde: 2}
    peaks: {site: 16, mass: 20}
    times: {start: 10, stop: 1e6, count: 21, scale: log}

  emptying:                   # the same with a wall in place of the reservoir
    kind: transient
    N: 32
    left: wall
    right: sink
    start: {a: 1, h_tilde: 2}
    peaks: {site: 16, mass: 20}
    times: {start: 10, stop: 1e6, count: 21, scale: log}

  threshold:                  # where one site takes the excess
    kind: closed
    moves: anywhere
    start: [condensed, spread]
    N: [300, 1000]
    at: {a: 1, h_tilde: [2.3, 2.4, 2.5, 2.6]}
    sweeps: 2e4
