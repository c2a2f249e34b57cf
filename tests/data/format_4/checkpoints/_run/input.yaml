base_seed: 4
defaults: {N: 8, seeds: 2, sweeps: 1024}
studies:
  noisy:
    kind: ness
    dynamics: unpinned
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2, h_tilde: 1.4}
    correlations: all
    current_noise: true
    measure: {q2: functions.py:energy_squared}
    correlate: {middle: functions.py:middle}
    measure_every: 8
    longest_lag: 64
  waves:
    kind: closed
    chains: 3
    at: {a: 1, h_tilde: 1.5}
    correlate: {modes: fourier_modes}
    measure_every: 4
    longest_lag: 32
  aimed:
    kind: ness
    chains: 8
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2, h_tilde: 1.4}
    sweeps: auto
    target_error: {j_h: 0.05}
  escaping:
    kind: transient
    left: {beta: -0.1, m: -1, cutoff: 7.5}
    right: same
    start: {a: 1, h_tilde: 2}
    measure: {q2: functions.py:energy_squared}
    times: [0, 10, 100]
