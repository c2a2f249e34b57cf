# The calibration of a pinned chain's contacts: about a quarter of a core-hour.
# `python -m tests.campaigns.finite_size results/finite_size` fits c2c_hpc/theory/layer.csv.
# inputs/prediction.yaml tests the outcome, on other reservoirs and sizes.
base_seed: 6

defaults:
  N: [14, 28, 56]
  sweeps: 1.2e5

studies:
  cool:
    kind: ness
    conditional_currents: true
    left: {a: [0.8, 1.25], h_tilde: 1.1}
    right: {a: 1, h_tilde: 1.2}

  mild:
    kind: ness
    conditional_currents: true
    left: {a: [0.8, 1.25], h_tilde: 1.22}
    right: {a: 1, h_tilde: 1.4}

  warm:
    kind: ness
    conditional_currents: true
    left: {a: [0.8, 1.25], h_tilde: 1.35}
    right: {a: 1, h_tilde: 1.6}

  hot:
    kind: ness
    conditional_currents: true
    left: {a: [0.8, 1.25], h_tilde: 1.5}
    right: {a: 1, h_tilde: 1.8}
    sweeps: 2e5

  critical:
    kind: ness
    conditional_currents: true
    left: {a: [0.85, 1.15], h_tilde: 1.65}
    right: {a: 1, h_tilde: 1.98}
    sweeps: 3e5
