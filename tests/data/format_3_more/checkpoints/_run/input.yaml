defaults: {N: 4, seeds: 2}
studies:
  held: {kind: closed, at: {a: 1, h_tilde: 2}, sweeps: 256, measure: {high: settings.py:high, total: settings.py:total}}
  rows: {kind: transient, start: {file: rows.txt}, left: wall, right: sink, times: [0, 10]}
