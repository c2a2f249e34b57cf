base_seed: 1
defaults: {N: 8, seeds: 2, sweeps: 1024}
studies:
  exact:
    kind: ness
    dynamics: unpinned
    left: {beta: 2, m: 1}
    right: {beta: 0, m: -1}
    correlations: true
  fan:
    kind: ness
    left: {beta: 0.1, m: [-0.9, -0.5]}
    right: {beta: 0, m: -1}
    onsager_fit: true
    conditional_currents: true
    chains: 10
  gradient: {kind: onsager, at: {a: 1, h_tilde: 1.5}}
  rings: {kind: onsager, method: green_kubo, N: 32, at: {a: 1, h_tilde: 2}}
  triplets: {kind: onsager, method: uncorrelated, N: 3, at: {a: 1, h_tilde: 1.5}}
  isolated: {kind: closed, at: {a: 1, h_tilde: 3}}
