# One model of TGF-β for all five doses of Kolbe et al. 2022, for tgfb.xml. It was made as by `make tgfb-five-doses`,
# but on the tracks as the paper pools them, which at 1 pM include unstimulated cells (docs/paper.md).
# Use it as the model tgfb_five_doses, with --block five_doses. The constants give the right means only together with
# that block, and they are no measurements: see docs/calibration.md.
format: 1
blocks:
  five_doses:
    description: Receptor traffic fluctuates, and cells differ stably in receptors, SMADs and feedback
    burn_in: 720.0
    noise:
      index_active_Rec_internalize: {process: lognormal, cv: 0.569976, tau: 155.476}
      k_in_2: {process: lognormal, cv: 0.368987, tau: 997.29}
      R1_total: {process: lognormal, cv: 1.24167, tau: 48.4322}
    vary:
      R2_total: {cv: 0.163534}
      S4_total: {cv: 0.289667}
      S2_import_to_nuc: {cv: 0.300354}
      k_induced_S7_production: {cv: 0.238315}
set:
  hill_fact1: 12.8278  # 3.22 times 3.9865
  kb_trimmer: 4.64656  # 2.89 times 1.6078
  kdeg_S7: 0.000360464  # 0.36 times 0.001
  kdeg_R2: 0.00272219  # 2.72 times 0.001
  index_kb_homotrimer: 0.0404563  # 2.47 times 0.0164
  mRNA_prod: 0.00542959  # 0.414 times 0.0131
  kf_R2_activation: 2.1173  # 0.427 times 4.9556
  kf_R1_activation: 10.7242  # 2.15 times 4.9855
  kmRNAdeg_S7: 0.0477144  # 0.482 times 0.099
  kf_Seq_S7_Rec: 1.80303  # 2.04 times 0.8825
  index_kb_R1: 0.796964  # 0.493 times 1.6156
  index_induced_R2_deg: 0.518799  # 0.519 times 1.0004
  R2_total: 66.9824  # 1.91 times 34.9992
  kdeg_R1: 0.107142  # 1.82 times 0.0588
  index_induced_ligand_deg: 1.55226  # 0.57 times 2.7211
  index_k_out_2_relative_speed: 0.141673  # 0.577 times 0.2457
  kmRNA1deg_S7: 0.0087282  # 1.65 times 0.0053
  k_medium: 3211.6  # 1.59 times 2018
  index_k_out_1_relative_speed: 0.887136  # 1.57 times 0.5668
  k_in_1: 0.12862  # 0.641 times 0.2007
  S4_total: 969.045  # 1.54 times 629.924
  k_induced_S7_production: 7.39751  # 1.48 times 4.9997
  Trimer_import_to_nuc: 0.0983227  # 0.683 times 0.144
  k_S7_protein: 0.149648  # 0.686 times 0.2183
  k_phosphorylation: 0.0497876  # 0.709 times 0.0702
  k_Dephos: 0.0988856  # 0.709 times 0.1394
  index_trimer_dephos: 1.8686  # 0.716 times 2.6103
  index_kf_homotrimer: 3.35497  # 0.748 times 4.48642
  R1_total: 45.0416  # 1.29 times 34.8732
  K_mran: 286.301  # 1.28 times 223.582
  S4_import_to_nuc: 0.0297317  # 0.801 times 0.0371
  S4_export_from_nuc: 0.158348  # 0.804 times 0.1969
  kf_trimmer: 5.84905  # 1.21 times 4.8142
  export_cytoplasm: 0.0251437  # 0.827 times 0.0304
  kdeg_S2: 0.000414855  # 0.83 times 0.0005
  S2_total: 1026.45  # 1.17 times 875.995
  index_kb_R2: 7.50767  # 0.862 times 8.7047
  kin_deg_Ligand: 0.64311  # 0.893 times 0.7201
  kdeg_S4: 0.00432286  # 0.901 times 0.0048
  k_in_2: 0.56465  # 0.902 times 0.6257
  S2_import_to_nuc: 0.400995  # 1.08 times 0.3717
  S2_export_from_nuc: 2.08763  # 1.04 times 1.999
  index_active_Rec_internalize: 0.545679  # 1.02 times 0.5376
  k_disso_Active_Rec: 0.00100965  # 1.01 times 0.001
