# The test of `predict`, on reservoirs that no fit has seen: about 35 core-minutes with AVX2.
# `python -m tests.campaigns.prediction results/prediction` makes the tables of docs/validation.md.
base_seed: 7

defaults:
  N: [20, 40, 80, 160]
  sweeps: 2e5

studies:
  paper:
    kind: ness
    conditional_currents: true
    left: {beta: 0.1, m: -1}
    right: {beta: 0, m: -1}
    correlations: true
    sweeps: 8e5

  fan:                        # the outermost path of inputs/quick.yaml
    kind: ness
    conditional_currents: true
    left: {beta: 0.06, m: -0.5}
    right: {beta: 0, m: -1}
    sweeps: 3e5

  hot:
    kind: ness
    conditional_currents: true
    left: {a: 1.3, h_tilde: 1.7}
    right: {a: 1, h_tilde: 1.85}
    sweeps: 3e5

  steep_hot:
    kind: ness
    conditional_currents: true
    left: {a: 1, h_tilde: 1.2}
    right: {a: 1.5, h_tilde: 1.9}
    sweeps: 6e5

  steep_warm:
    kind: ness
    conditional_currents: true
    left: {a: 1, h_tilde: 1.2}
    right: {a: 3, h_tilde: 1.4}
    correlations: true

  steep_cold:
    kind: ness
    conditional_currents: true
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2.5, h_tilde: 1.1}
    correlations: true
    sweeps: 1e5

  cold:
    kind: ness
    conditional_currents: true
    left: {a: 1, h_tilde: 1.02}
    right: {a: 1.3, h_tilde: 1.05}
    sweeps: 1e5

  reversed:                   # the mass falls toward the hot end
    kind: ness
    conditional_currents: true
    left: {a: 1, h_tilde: 1.2}
    right: {a: 0.5, h_tilde: 1.7}

  mirrored:                   # the hot end is on the left
    kind: ness
    conditional_currents: true
    left: {a: 1.6, h_tilde: 1.6}
    right: {a: 1, h_tilde: 1.2}
