# Why do twelve people differ in their serum level of theophylline? R. Upton's study (Boeckmann, Sheiner and Beal 1994).
# Put data/theo_sd.rda of github.com/nlmixr2/nlmixr2data beside this file. Reading it needs burstgen[r]. Then:
#   codegen screen theophylline.yaml -o theophylline
# Everyone is given 320 mg here. Eleven got that to within 0.5 %, and the ninth got 268 mg.
model: one_compartment.yaml
observable: serum
reporter: {gain: 1, offset: 0, noise: fit}   # the file holds the concentration itself
other_sources: []
data:
  oral:
    files: [theo_sd.rda]
    time_unit: h
