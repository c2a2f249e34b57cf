# A first run: under two minutes on two cores.
base_seed: 1

studies:
  paths:                      # the Onsager matrix at the critical point, from a fan of paths
    kind: ness
    N: 40                     # so short that L is 1 to 4% from the infinite chain's, as its errors allow
    left: {beta: [0.06, 0.12], m: [-0.9, -0.7, -0.5]}
    right: {beta: 0, m: -1}
    onsager_fit: true
    conditional_currents: true
    sweeps: 1e5

  steady:                     # profiles, currents and correlations of one steady state
    kind: ness
    N: 40                     # enough for a cold chain; a hot one needs more sites and sweeps
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2.5, h_tilde: 1.1}
    correlations: true
    sweeps: 1e5

  rings:                      # the matrix of `paths` for an infinite chain, from equilibrium
    kind: onsager
    method: green_kubo
    at: {beta: 0, m: -1}
    sweeps: 1e5
