# The table of L(h/a^2) that the package ships: about half a core-hour.
# Its tables/table_onsager.csv is c2c_hpc/theory/onsager_table.csv.
base_seed: 5

studies:
  table:
    kind: onsager
    method: green_kubo
    dynamics: pinned
    N: 64
    seeds: 8
    target_error: 0.002
    sweeps: 1e7
    at:
      a: 1
      h_tilde: [1.02, 1.06, 1.1, 1.15, 1.2, 1.25, 1.3, 1.35, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 1.95, 2]
