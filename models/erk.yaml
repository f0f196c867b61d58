# Cell populations for erk.xml, the cascade of Kholodenko (2000), doi:10.1046/j.1432-1327.2000.01197.x.
# Its pulses come about every 20 minutes, too fast for the default burst detector: see docs/adding-a-pathway.md.
observables:
  activity: ppERK / (ERK + pERK + ppERK)

time: {until: 9000, every: 30, step: 5, unit: s}

particles: {molecules_per_unit: 10}  # illustrative

# These blocks are illustrative: they were not fitted to data.
blocks:
  input:
    description: Illustrative. The stimulus that activates Raf fluctuates
    burn_in: 3600
    noise:
      V1: {sigma: 0.03, theta: 5e-4}
  mek_phosphatase:
    description: Illustrative. The phosphatase of ppMEK fluctuates
    burn_in: 3600
    noise:
      V5: {sigma: 0.014, theta: 5e-4}
  erk_phosphatase:
    description: Illustrative. The phosphatase of ppERK fluctuates quickly
    burn_in: 600
    noise:
      V9: {sigma: 0.04, theta: 5e-3}

experiments:
  sustained:
    description: The published conditions
  mek_inhibitor:
    description: Illustrative. After 75 minutes, a drug cuts the activity of MEK to a fifth
    changes: [{at: 4500, scale: {k7: 0.2, k8: 0.2}}]
