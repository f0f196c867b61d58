# Cell populations for tgfb.xml. The noise blocks are the best fits of Kolbe et al. 2022,
# doi:10.1371/journal.pcbi.1010266.
shared: [TGFb]

observables:
  # Nuclear over cytoplasmic SMAD2, in all its forms.
  ratio: >-
    (pSMAD2_nucleus + SMAD2_nucleus + 2 * heterotrimer_nucleus + 3 * homotrimer_nucleus)
    / (pSMAD2_cytoplasm + SMAD2_cytoplasm + 2 * heterotrimer_cytoplasm + 3 * homotrimer_cytoplasm)

time:
  until: 1440
  every: 5
  step: 0.6
  unit: min
  refine: [{until: 2.5, step: 0.024}]  # while the ligand is added

# Particle methods read an amount as a number of molecules, as BioModels' BIOMD0000000989 does.
particles: {molecules_per_unit: 1}

blocks:
  internalization:
    description: Receptor internalization
    burn_in: 120
    noise:
      index_active_Rec_internalize: {mean: 0.812, sigma: 3.14e-2, theta: 7.34e-3}
      k_in_1: {mean: 0.378, sigma: 4.70e-2, theta: 4.07e-3}
      k_in_2: {mean: 0.355, sigma: 8.37e-2, theta: 1.60e-2}
  degradation:
    description: Degradation of the receptors and of SMAD7
    burn_in: 120
    noise:
      kdeg_R1: {mean: 3.13e-3, sigma: 1.58e-6, theta: 6.76e-5}
      kdeg_R2: {mean: 1.01e-6, sigma: 2.04e-1, theta: 9.23e-2}
      kdeg_S7: {mean: 1.77e-3, sigma: 1.92e-2, theta: 7.90e-4}
  endosomal:
    description: Dissociation of the active complex in the endosome
    burn_in: 120
    noise:
      k_disso_Active_Rec: {mean: 1.00e-2, sigma: 2.50e-1, theta: 1.49e-2}
  receptor_ligand:
    description: Binding of the ligand and the receptors
    burn_in: 120
    noise:
      kf_R1_activation: {mean: 4.874, sigma: 1.13e-1, theta: 3.33e-3}
      kf_R2_activation: {mean: 5.885, sigma: 1.54e-2, theta: 5.37e-7}
  synthesis:
    description: Synthesis of the receptors and of SMAD7 mRNA
    burn_in: 120
    noise:
      R1_total: {mean: 27.364, sigma: 1.61e-8, theta: 7.00e-15}
      R2_total: {mean: 33.614, sigma: 7.52e-7, theta: 9.10e-11}
      mRNA_prod: {mean: 1.21e-3, sigma: 6.28e-5, theta: 9.37e-6}

experiments:
  0pM: {set: {dose: 0}}
  1pM: {set: {dose: 1}}
  2.5pM: {set: {dose: 2.5}}
  5pM: {set: {dose: 5}}
  25pM: {set: {dose: 25}}
  100pM: {set: {dose: 100}}
  smad7_ko:
    description: 100 pM, with SMAD7 induction at 30 %
    set: {dose: 100}
    scale: {k_induced_S7_production: 0.3}
  2x5pM: &restimulation
    description: 5 pM, and after 6 h the ligand is raised to 5 pM again
    set: {dose: 5}
    changes: [{at: 360, set: {TGFb: dose}}]
    refine: [{start: 360, until: 362.5, step: 0.024}]
  2x5pM_low_feedback:
    <<: *restimulation
    description: 2x5pM with SMAD7 induction at 30 %
    scale: {k_induced_S7_production: 0.3}
  2x5pM_low_smad4:
    <<: *restimulation
    description: 2x5pM with SMAD4 at 60 %
    scale: {S4_total: 0.6}
  2x5pM_mixed:
    <<: *restimulation
    description: 2x5pM on an even mix of cells with SMAD4 at 100 % and at 60 %
    subpopulations:
      normal: {}
      low_smad4: {scale: {S4_total: 0.6}}
