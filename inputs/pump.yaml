# Does a reservoir that swings about the other one pump energy? It takes a core-minute.
# For the table of docs/pumping.md, give its output folder to `python -m tests.campaigns.pump`.
base_seed: 36

studies:
  pump:
    kind: ness
    N: 20
    dynamics: [pinned, unpinned]
    left:
      cycle: [{a: 1.1, h: 1.35}, {a: 0.9, h: 1.55}]
      every: [1, 4, 16, 64, 256, 1024]
    right: {a: 1, h: 1.45}
    sweeps: 204_800
