# The table of L(h/a^2) that the package ships: about half a core-hour.
# `python -m tests.campaigns.shipped_table results/onsager_table` writes c2c_hpc/theory/onsager_table.csv.
base_seed: 5

defaults:
  seeds: 8
  target_error: 0.001
  sweeps: 1e7

studies:
  cold:                       # fast diffusion reaches around a short ring too soon
    kind: onsager
    method: green_kubo
    N: 96
    at: {a: 1, h_tilde: [1.02, 1.06, 1.1, 1.125, 1.15, 1.175, 1.2, 1.25, 1.3, 1.35, 1.4, 1.5, 1.6]}

  hot:
    kind: onsager
    method: green_kubo
    N: 64
    at: {a: 1, h_tilde: [1.7, 1.8, 1.9, 1.95, 2]}
