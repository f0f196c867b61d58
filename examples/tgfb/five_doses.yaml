# All five doses of TGF-β at once. five_doses.py and ranking.py work from this study.
# The .mat files are in data/ of github.com/nklb/stochastic-smad.
model: tgfb
observable: ratio
cells: 375
control: Centered_Controls.mat
every: 5
data:   # The files named 2013 repeat these cells, or at 1 pM the controls: see docs/paper.md.
  1pM: Stimulation_1pM_2014.mat
  2.5pM: Stimulation_2_5pM_2014.mat
  5pM: Stimulation_5pM_2014.mat
  25pM: Stimulation_25pM_2014.mat
  100pM: Stimulation_100pM_2014.mat
hold_means: true
