# The noise of the currents, for docs/fluctuations.md. It takes three core-minutes with AVX-512.
# `python -m tests.campaigns.noise_results results/noise` makes the tables of that page.
base_seed: 29

defaults: {N: 160, sweeps: 2e5}

studies:
  sizes:
    kind: ness
    current_noise: true
    N: [20, 40, 80, 160]
    left: {beta: 2, m: 2}
    right: {beta: 0.3, m: -0.3}

  engine:                     # heat from the left drives mass up the chemical potential m / beta
    kind: ness
    current_noise: true
    N: 40
    left: {beta: [0.1, 0.03, 0.01, 0.003], m: -1}
    right: {beta: 0.2, m: -1}

  # On 6 to 40 sites these pairs, with that of `sizes`, helped to set the band of the prediction.
  paper:
    kind: ness
    current_noise: true
    left: {beta: 0.1, m: -1}
    right: {beta: 0, m: -1}
  warm:
    kind: ness
    current_noise: true
    left: {a: 1.3, h_tilde: 1.7}
    right: {a: 1, h_tilde: 1.85}
  heated:
    kind: ness
    current_noise: true
    left: {a: 1, h_tilde: 1.2}
    right: {a: 1.5, h_tilde: 1.9}
  steep:
    kind: ness
    current_noise: true
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2.5, h_tilde: 1.1}
  cold:
    kind: ness
    current_noise: true
    left: {a: 1, h_tilde: 1.02}
    right: {a: 1.3, h_tilde: 1.05}
