# Which values of the winning block do the data determine? Make cells.nc as study.yaml says, then:
#   codegen fit fit.yaml -o fitted
model: p53
observable: signal
cells: 256
data:
  damage: cells.nc
blocks: [mdm2_turnover]
search: {starts: 3, max_evaluations: 900}
