# The large deviations of the currents at three sizes, and lifetimes up to a barrier of 20.
# docs/rare_events.md has the results.

studies:
  tails:
    kind: cloning
    N: [20, 40, 80]
    left: {beta: 2, m: 2}
    right: {beta: 0.3, m: -0.3}
    # This line passes through no tilt, and is symmetric about the centre (-1.15, 0.85).
    tilt: {start: {a: 0.23, h: -0.17}, stop: {a: -2.53, h: 1.87}, count: 7}
    chains: 512
    sweeps: 16_000

  barrier:
    kind: escape
    N: 16
    # The barrier m^2 / (4 |beta|) is 20, 15, 12.5 and 10. Each cutoff lies at its top.
    left:
      - {beta: -0.0125, m: -1, cutoff: 40}
      - {beta: -0.0166666666667, m: -1, cutoff: 30}
      - {beta: -0.02, m: -1, cutoff: 25}
      - {beta: -0.025, m: -1, cutoff: 20}
    right: same
    start: {a: 1, h_tilde: 2}
    escape_mass: 75
    sweeps: auto
    target_error: 0.15
