format: 1
model: model.yaml
observable: bound
cells: 8
data:
  refill: run.nc
blocks: [noisy]
search: {max_evaluations: 24}
