# The study of docs/tutorial.md. It needs no download:
#   codegen simulate p53 --block mdm2_turnover --experiment damage --cells 200 --until 24 --every 0.25 --seed 1 -o cells.csv
#   codegen screen p53.yaml -o screened
model: p53
observable: signal
data:
  damage: cells.csv
