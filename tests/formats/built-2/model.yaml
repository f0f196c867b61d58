format: 1
species: {Total: 3, Free: 1}
parameters: {K: 0.5, k: 1, lag: 0.7, fired: 0}
reactions:
  make: {equation: -> Total, rate: "(1 + sin(time)) / (1 + delay(Total, lag))"}
  pump: {equation: Total ->, rate: k * Free}
algebraic_rules: {Free: Free + Free / (K + Free) - Total}
events:
  late: {when: time > 1.5, delay: 1, set: {Total: Total + 1}}
time: {until: 4, every: 0.5, step: 0.05, unit: h}
blocks:
  differ: {vary: {k: {cv: 0.2}}}
