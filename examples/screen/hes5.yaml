# Is the noise in Hes5 that of single molecules? 53 neural progenitors, as used by Burton et al. 2021.
# Put the workbook of github.com/kursawe/hesdynamics that is named below beside this file, then:
#   codegen screen hes5.yaml -o hes5
model: hes1
spec: [hes5_rates.yaml]
observable: Hes1
reporter: {gain: fit, offset: 0, noise: fit}   # with no stimulus, the mean cannot fix both gain and offset
data:
  resting:
    files: [040417_VH5_corrected_tissmean_Zpos_correctstartt.xlsx]
