# The Seebeck coefficient and the heat conductivity at zero mass current, for docs/paper.md.
# A heat end passes no mass. The drives put the middle of each chain near a = 1, at h_tilde = 1.2,
# 1.5 and 1.9. It takes seven core-minutes.
# For the table, give the output folder to `python -m tests.campaigns.seebeck`.
base_seed: 38

defaults: {N: 80, seeds: 16}

studies:
  cold: {kind: ness, left: {beta: 1.69, m: 3.22}, right: {beta: 2.81, exchanges: heat}, sweeps: 8e5}
  warm: {kind: ness, left: {beta: 0.32, m: 0.035}, right: {beta: 0.59, exchanges: heat}, sweeps: 3e5}
  hot: {kind: ness, left: {beta: 0, m: -0.97}, right: {beta: 0.066, exchanges: heat}, sweeps: 2e6}
