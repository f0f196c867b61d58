# The five blocks of tgfb.yaml with their means held, on constants that were first fitted to the mean responses at
# all five doses (as by make tgfb-ranking, but on the tracks as the paper pools them; see docs/paper.md).
# None of them is within sampling error of the data: see docs/calibration.md.
format: 1
set:
  R1_total: 34.6773
  k_in_1: 0.14039
  kdeg_R1: 0.0927095
  index_k_out_1_relative_speed: 0.37311
  R2_total: 56.7707
  k_in_2: 0.623126
  kdeg_R2: 0.000808432
  index_k_out_2_relative_speed: 0.162696
  S2_total: 967.435
  S2_export_from_nuc: 2.05311
  kdeg_S2: 0.000458733
  S2_import_to_nuc: 0.394008
  S4_total: 898.554
  S4_export_from_nuc: 0.165948
  kdeg_S4: 0.00468088
  S4_import_to_nuc: 0.0348168
  mRNA_prod: 0.007584
  export_cytoplasm: 0.0251089
  kmRNA1deg_S7: 0.00527987
  kmRNAdeg_S7: 0.087218
  k_S7_protein: 0.181889
  kdeg_S7: 0.000535129
  k_medium: 2771.71
  K_mran: 261.781
  Trimer_import_to_nuc: 0.0928526
  hill_fact1: 10.6109
  index_active_Rec_internalize: 0.56064
  index_induced_R2_deg: 0.81053
  index_induced_ligand_deg: 2.09247
  index_kb_R1: 0.974447
  index_kb_R2: 6.90917
  index_kb_homotrimer: 0.0360874
  index_kf_homotrimer: 3.49443
  index_trimer_dephos: 2.0507
  k_Dephos: 0.108766
  k_disso_Active_Rec: 0.0010072
  k_induced_S7_production: 6.2854
  k_phosphorylation: 0.0537685
  kb_trimmer: 3.59092
  kf_R1_activation: 4.11415
  kf_R2_activation: 2.57209
  kf_Seq_S7_Rec: 1.6082
  kf_trimmer: 5.58599
  kin_deg_Ligand: 0.612001
  bolus_rate: 0.421501
  bolus_start: 0.105822
  bolus_end: 2.12975
  switch_steepness: 102.799
blocks:
  synthesis:
    description: Synthesis of the receptors and of SMAD7 mRNA
    burn_in: 120.0
    noise:
      R1_total: {process: lognormal, mean: 34.6773, cv: 1.24379, tau: 21.193}
      R2_total: {process: lognormal, mean: 56.7707, cv: 2.96993, tau: 3808.35}
      mRNA_prod: {process: lognormal, mean: 0.007584, cv: 0.139735, tau: 7917.46}
  internalization:
    description: Receptor internalization
    burn_in: 120.0
    noise:
      index_active_Rec_internalize: {process: lognormal, mean: 0.56064, cv: 1.76112, tau: 1316.39}
      k_in_1: {process: lognormal, mean: 0.14039, cv: 0.197611, tau: 4.29491}
      k_in_2: {process: lognormal, mean: 0.623126, cv: 0.543006, tau: 7.24232}
  receptor_ligand:
    description: Binding of the ligand and the receptors
    burn_in: 120.0
    noise:
      kf_R1_activation: {process: lognormal, mean: 4.11415, cv: 2.47201, tau: 111.914}
      kf_R2_activation: {process: lognormal, mean: 2.57209, cv: 0.0228463, tau: 11.1921}
  degradation:
    description: Degradation of the receptors and of SMAD7
    burn_in: 120.0
    noise:
      kdeg_R1: {process: lognormal, mean: 0.0927095, cv: 2.97055, tau: 1067.08}
      kdeg_R2: {process: lognormal, mean: 0.000808432, cv: 2.99547, tau: 216.615}
      kdeg_S7: {process: lognormal, mean: 0.000535129, cv: 2.8579, tau: 624.956}
  endosomal:
    description: Dissociation of the active complex in the endosome
    burn_in: 120.0
    noise:
      k_disso_Active_Rec: {process: lognormal, mean: 0.0010072, cv: 2.88041, tau: 22.257}
