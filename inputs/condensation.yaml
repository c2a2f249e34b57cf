# The shorter runs of docs/condensation.md. About half an hour on two cores with AVX-512.
base_seed: 8

studies:
  coarsening:                 # peaks form on a ring, and the large ones eat the small
    kind: transient
    N: 1000
    start: {a: 1, h_tilde: [4, 8]}
    times: {start: 100, stop: 1e6, count: 21, scale: log}

  picture:                    # the same on a few short rings, in many frames
    kind: transient
    N: 200
    start: {a: 1, h_tilde: 8}
    times: {start: 0, stop: 1e5, count: 201}

  planted:                    # between two critical reservoirs, with peaks that act as reservoirs
    kind: transient
    N: [99, 199]
    left: {a: 1, h_tilde: 2}
    right: {a: 3, h_tilde: 2}
    start: {a: 2, h_tilde: 2}
    peaks: {every: 10, mass: 1e5}
    peak_threshold: 1000
    times: [1000, 5000, 2e4, 5e4, 5e5]

  sparse:                     # the same peaks, twice as far apart
    kind: transient
    N: [199, 399]
    left: {a: 1, h_tilde: 2}
    right: {a: 3, h_tilde: 2}
    start: {a: 2, h_tilde: 2}
    peaks: {every: 20, mass: 1e5}
    peak_threshold: 1000
    times: [1e5, 4e5]

  smooth:                     # such a chain, left to grow its own peaks
    kind: transient
    N: 100
    left: {a: 1, h_tilde: 2}
    right: {a: 3, h_tilde: 2}
    start: {a: 2, h_tilde: 2}
    peak_threshold: 30
    times: {start: 1000, stop: 1e6, count: 7, scale: log}

  drained:                    # a homogeneous chain between its own reservoir and a sink
    kind: transient
    N: 64
    left: {a: 1, h_tilde: 1.8}
    right: sink
    start: {a: 1, h_tilde: 1.8}
    peak_threshold: 8
    times: {start: 100, stop: 1e6, count: 13, scale: log}

  draining:                   # a peak between a critical reservoir and a sink
    kind: transient
    N: 32
    left: {beta: 0, m: -1}
    right: sink
    start: {a: 1, h_tilde: 2}
    peaks: {site: 16, mass: 20}
    times: {start: 10, stop: 1e6, count: 11, scale: log}

  threshold:                  # where one site takes the excess
    kind: closed
    moves: anywhere
    start: [condensed, spread]
    N: [300, 1000]
    at: {a: 1, h_tilde: [2.2, 2.3, 2.35, 2.4, 2.5, 2.6, 3.1]}
    sweeps: 2e4
