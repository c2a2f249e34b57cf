# The calibration of finite size on pinned chains: about half a core-hour.
# `python -m tests.campaigns.finite_size results/finite_size` fits c2c_hpc/theory/finite_size.csv.
# inputs/validation.yaml tests the outcome, at other states and sizes.
base_seed: 6

studies:
  sizes:
    kind: onsager
    method: gradient
    N: [12, 24, 48, 96]
    at: {a: 1, h_tilde: [1.15, 1.25, 1.4, 1.6, 1.8, 1.92, 1.98]}
    sweeps: 2e5
