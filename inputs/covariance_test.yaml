# The test of the predicted covariance and its band. These six pairs of reservoirs were listed before
# the theory was changed, and nothing is fitted to them. About 20 core-minutes with AVX-512.
# `python -m tests.campaigns.covariance results/covariance_test` makes the table of docs/validation.md.
base_seed: 29

defaults:
  N: [40, 80, 160]
  seeds: 16
  sweeps: 3e5

studies:
  cool:
    {kind: ness, left: {a: 1, h_tilde: 1.1}, right: {a: 1.8, h_tilde: 1.25}, correlations: all}
  warm:
    {kind: ness, left: {a: 2, h_tilde: 1.35}, right: {a: 1, h_tilde: 1.5}, correlations: all}
  heat_only:
    {kind: ness, left: {a: 1, h_tilde: 1.15}, right: {a: 1, h_tilde: 1.8}, correlations: all}
  hot:
    {kind: ness, left: {a: 1.6, h_tilde: 1.5}, right: {a: 1, h_tilde: 1.7}, correlations: all}
  to_critical:
    {kind: ness, left: {a: 1.4, h_tilde: 1.3}, right: {a: 1, h_tilde: 2}, correlations: all}
  from_critical:
    {kind: ness, left: {a: 1.3, h_tilde: 2}, right: {a: 1, h_tilde: 1.4}, correlations: all}
