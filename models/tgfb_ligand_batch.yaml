# The batch of ligand in the restimulation experiment of Kolbe et al. 2022, for tgfb.xml.
# These values are ours, from `make ligand-batch`; the authors did not publish theirs.
experiments:
  2x5pM: &batch
    set:
      kf_R2_activation: 2.375
      index_kb_R2: 0.8633
      dose: 1.35  # 5 pM times 0.27
  2x5pM_low_feedback: *batch
  2x5pM_low_smad4: *batch
  2x5pM_mixed: *batch
