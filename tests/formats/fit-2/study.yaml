format: 1
model: model.yaml
observable: bound
reporter: {gain: fit, offset: 0, noise: 0.001}
detector: auto
cells: 8
data:
  refill: {files: run.nc, shift: 3 min}
blocks: [noisy]
hold_means: true
repeats: 3
search: {max_evaluations: 24}
