base_seed: 5
defaults: {N: 6, seeds: 4, sweeps: 2048}
studies:
  periodic:
    kind: ness
    dynamics: unpinned
    chains: 8
    left: {cycle: [{a: 1, h_tilde: 1.2}, {a: 2, h_tilde: 1.4}], every: 8}
    right: {a: 1, h_tilde: 1.4}
    site_rates: [{site: 3, rate: 0.5}]
  ruled:
    kind: ness
    chains: 8
    left: {cycle: [{a: 1, h_tilde: 1.2}, {beta: 0.4, exchanges: heat}], every: 4}
    right: {rule: functions.py:leak}
    measure: {c3: functions.py:cubes}
    measure_every: 8
  floats:
    kind: ness
    precision: single
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2, h_tilde: 1.4}
  tilted:
    kind: cloning
    chains: 64
    left: {beta: 2, m: 2}
    right: {beta: 0.3, m: -0.3}
    tilt: {a: -0.5, h: 0.4}
  splitting:
    kind: escape
    chains: 64
    left: {cycle: [wall, {beta: -0.1, m: -1, cutoff: 5}], every: 40, once: true}
    right: same
    start: {a: 1, h_tilde: 2}
