# The collapse of the rescaled covariance under a strong drive, which the README shows.
# It takes seven core-minutes with AVX-512.
base_seed: 7

studies:
  strong:
    kind: ness
    N: [40, 80, 160, 320]
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2.5, h_tilde: 1.1}
    correlations: true
    precision: single
    seeds: 16
    sweeps: auto
    target_error: {C_cells: 0.025}
