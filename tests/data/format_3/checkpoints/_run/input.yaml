base_seed: 3
defaults: {N: 8, seeds: 2, sweeps: 1024}
studies:
  one_chain:
    kind: ness
    dynamics: unpinned
    chains: 1
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2, h_tilde: 1.4}
    measure: {c3: functions.py:cubes, pairs: neighbour_products}
    measure_every: 8
  slowed: {kind: closed, chains: 3, at: {a: 1, h_tilde: 3}, rate: functions.py:slow}
  escaping:
    kind: transient
    left: {beta: -0.1, m: -1, cutoff: 7.5}
    right: same
    start: {a: 1, h_tilde: 2}
    times: [0, 10, 100]
  quench:
    kind: transient
    chains: 20
    start: {a: 1, h_tilde: 3}
    rate: [none, functions.py:slow]
    measure: {c3: functions.py:cubes}
    times: [0, 10, 100]
