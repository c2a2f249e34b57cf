base_seed: 2
defaults: {N: 8, seeds: 2, sweeps: 1024}
studies:
  draining:
    kind: transient
    left: {beta: 0, m: -1}
    right: sink
    start: {a: 1, h_tilde: 3}
    peaks: [{site: 4, mass: 20}]
    times: [0, 10, 100]
  from_file:
    kind: transient
    dynamics: unpinned
    left: wall
    right: {a: 1, h_tilde: 1.5}
    start: {file: masses.txt}
    times: [0, 10, 100]
  rings: {kind: onsager, method: green_kubo, N: 32, at: {a: 1, h_tilde: 2}}
  mixed: {kind: closed, moves: anywhere, start: spread, N: 16, at: {a: 1, h_tilde: 3}}
  sizes: {kind: onsager, N: {start: 8, stop: 16, count: 2, scale: log}, at: {a: 1, h_tilde: 1.5}}
  driven:
    kind: ness
    left: {a: 1, h_tilde: 1.2}
    right: {a: 2, h_tilde: 1.4}
    correlations: true
