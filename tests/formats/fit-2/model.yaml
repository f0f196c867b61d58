format: 1
species: {L: 1, R: 2, C: 0}
parameters: {on: 1, off: 0.5, n: 1.5, fired: 0}
reactions:
  bind: {equation: L + R <-> C, mass_action: [on, off]}
  lose: {equation: C -> R, rate: 0.2 * C^n}
events:
  count: {when: C > 0.5, delay: 0.1, set: {fired: fired + 1}}
shared: [L]
observables: {bound: C / (R + C)}
time: {until: 4, every: 0.25, step: 0.05, unit: h}
particles: {molecules_per_unit: 1000}
blocks:
  noisy: {burn_in: 1, noise: {off: {sigma: 0.1, theta: 1}}}
experiments:
  refill: {changes: [{at: 2, add: {L: 1}}]}
