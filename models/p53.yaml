# The p53-Mdm2 oscillator: model IV of Geva-Zatorsky et al. (2006), Oscillations and variability in the
# p53 system, Molecular Systems Biology 2, PubMed 16773083. Time is in hours, levels in arbitrary units.
name: p53-Mdm2 oscillator
description: >-
  After DNA damage, p53 induces Mdm2 through a precursor, and Mdm2 degrades p53 at a saturating rate.
  Model IV of Geva-Zatorsky et al. (2006), Molecular Systems Biology 2, PubMed 16773083.

species:
  p53: 0
  Mdm2_precursor: 0.1
  Mdm2: 0.8

parameters:
  beta_x: {value: 0.9, name: p53 production}
  alpha_k: {value: 1.7, name: saturated degradation of p53 by Mdm2}
  k: {value: 1e-4, name: p53 level at half-maximal degradation}
  beta_y: {value: 1.1, name: p53-dependent Mdm2 production}
  alpha_0: {value: 0.8, name: Mdm2 maturation}
  alpha_y: {value: 0.8, name: Mdm2 degradation}

reactions:
  p53_production: {equation: -> p53, rate: beta_x}
  p53_degradation: {equation: p53 ->, rate: alpha_k * Mdm2 * p53 / (p53 + k)}
  Mdm2_production: {equation: -> Mdm2_precursor, rate: beta_y * p53}
  Mdm2_maturation: {equation: Mdm2_precursor -> Mdm2, mass_action: alpha_0}
  Mdm2_degradation: {equation: Mdm2 ->, mass_action: alpha_y}

observables:
  signal: p53

time: {until: 48, every: 0.1, step: 0.02, unit: h}

particles: {molecules_per_unit: 1000}  # illustrative

# These blocks are illustrative: they were not fitted to data.
blocks:
  p53_production:
    description: Illustrative. The production of p53 fluctuates slowly
    burn_in: 24
    noise:
      beta_x: {sigma: 0.17, theta: 0.1}
  mdm2_turnover:
    description: Illustrative. The degradation of Mdm2 fluctuates slowly
    burn_in: 24
    noise:
      alpha_y: {sigma: 0.16, theta: 0.1}
  mdm2_production:
    description: Illustrative. The production of Mdm2 fluctuates quickly and strongly
    burn_in: 3
    noise:
      beta_y: {sigma: 1.0, theta: 1.0}

experiments:
  damage:
    description: The published conditions
  mdm2_inhibitor:
    description: Illustrative. After a day, a drug halves the degradation of p53 by Mdm2
    changes: [{at: 24, scale: {alpha_k: 0.5}}]
