# The long runs of docs/condensation.md. Under two core-hours.
base_seed: 20

studies:
  coarsening:                 # few long rings, which still hold a dozen peaks at the end
    kind: transient
    N: 4000
    chains: 2
    start: {a: 1, h_tilde: 8}
    times: {start: 1000, stop: 1e7, count: 9, scale: log}

  slowed:                     # high peaks that seldom move
    kind: transient
    N: 1000
    chains: 4
    start: {a: 1, h_tilde: 8}
    rate: [rates.py:power_half, rates.py:power_1, rates.py:power_2, rates.py:power_3,
           rates.py:exponential]
    times: {start: 300, stop: 3e6, count: 9, scale: log}

  driven:                     # a chain that grows its own peaks
    kind: transient
    N: 100
    chains: 16
    left: {a: 1, h_tilde: 2}
    right: {a: 3, h_tilde: 2}
    start: {a: 2, h_tilde: 2}
    peak_threshold: 30
    times: {start: 1e4, stop: 1e7, count: 7, scale: log}

  lifetimes:                  # the cutoff is 1.5 times the mass at the barrier, m / (2 beta)
    kind: transient
    N: 16
    left:
      - {beta: -0.05, m: -1, cutoff: 15}
      - {beta: -0.04, m: -1, cutoff: 18.75}
      - {beta: -0.03333, m: -1, cutoff: 22.5}
      - {beta: -0.02857, m: -1, cutoff: 26.25}
      - {beta: -0.025, m: -1, cutoff: 30}
    right: same
    escape_mass: 75           # a peak that lasts
    start: {a: 1, h_tilde: 2}
    times: {start: 1000, stop: 1e6, count: 19, scale: log}

  low_cutoff:                 # the cutoff is at the barrier
    kind: transient
    N: 16
    left:
      - {beta: -0.05, m: -1, cutoff: 10}
      - {beta: -0.04, m: -1, cutoff: 12.5}
      - {beta: -0.03333, m: -1, cutoff: 15}
      - {beta: -0.02857, m: -1, cutoff: 17.5}
      - {beta: -0.025, m: -1, cutoff: 20}
    right: same
    escape_mass: 75           # a peak that lasts
    start: {a: 1, h_tilde: 2}
    times: {start: 1000, stop: 1e6, count: 19, scale: log}
