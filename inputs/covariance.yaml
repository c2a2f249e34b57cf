# The covariance of two strong drives beside its prediction. About 12 minutes on two cores with AVX2.
base_seed: 7

studies:
  strong:
    kind: ness
    N: [40, 80, 160, 320]
    left: {a: 1, h_tilde: 1.2}
    right: [{a: 2.5, h_tilde: 1.1}, {a: 3, h_tilde: 1.4}]
    correlations: true
    sweeps: 3e5
