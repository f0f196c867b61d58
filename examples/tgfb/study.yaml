# The noise in TGF-β/SMAD signalling, after Kolbe et al. 2022 (doi:10.1371/journal.pcbi.1010266).
# The .mat files are in data/ of github.com/nklb/stochastic-smad. Put them beside this file, or run
# `make tgfb-fit DATA=folder`.
model: tgfb
observable: ratio
cells: 375
control: Centered_Controls.mat
every: 5
data:   # Pooled as in the paper. Both files of a dose hold the same cells, and reading warns of it.
  100pM: [Stimulation_100pM_2013.mat, Stimulation_100pM_2014.mat]
held_out:
  5pM: [Stimulation_5pM_2013.mat, Stimulation_5pM_2014.mat]
  25pM: [Stimulation_25pM_2013.mat, Stimulation_25pM_2014.mat]
blocks: [internalization, degradation, endosomal, receptor_ligand, synthesis]
