# What makes MCF10A cells differ in their response to TGF-β? The nuclear share of SMAD2 at five doses, measured by
# J. Strasen and A. Loewer (Strasen et al. 2018; Kolbe et al. 2022, doi:10.1371/journal.pcbi.1010266).
# Put the .mat files from data/ of github.com/nklb/stochastic-smad beside this file, then:
#   codegen screen smad.yaml -o smad
model: tgfb
observable: ratio
reporter: {gain: 1, offset: 0}   # the files hold the ratio itself
control: Centered_Controls.mat
every: 5 min
data:   # The files named 2013 repeat these cells, or at 1 pM the controls: see docs/paper.md.
  1pM: Stimulation_1pM_2014.mat
  2.5pM: Stimulation_2_5pM_2014.mat
  5pM: Stimulation_5pM_2014.mat
  25pM: Stimulation_25pM_2014.mat
  100pM: Stimulation_100pM_2014.mat
