# Which rate of the p53 oscillator fluctuates? Make the data first, from a block that you know:
#   codegen simulate p53 --block mdm2_turnover --experiment damage --cells 500 --seed 1 -o cells.nc
#   codegen compare study.yaml --refit -o comparison
model: p53
observable: signal
cells: 256
data:
  damage: cells.nc
blocks: [p53_production, mdm2_turnover, mdm2_production]
repeats: 6
search: {cells: 48, max_evaluations: 320}
