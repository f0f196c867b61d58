# For BIOMD0000000523, whose file names no unit of time. The ligand is in nM: 16.6 nM are 500 ng/ml.
time: {unit: min}
experiments:
  50ng: {set: {CD95L: 1.66}}
  500ng: {set: {CD95L: 16.6}}
  5000ng: {set: {CD95L: 166}}
  10000ng: {set: {CD95L: 332}}
