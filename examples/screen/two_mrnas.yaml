# 136 cells were given the mRNAs of two fluorescent proteins at once. What do the two reporters have in common?
# Put the workbook that is named below, from github.com/SoftmatterLMU-RaedlerGroup/silencing_siRNA
# (doi:10.5281/zenodo.1318196), beside this file. Then:
#   codegen screen two_mrnas.yaml -o two_mrnas
model: translation.yaml
observable:                      # the model's name, then the sheet's
  RFP: RFP
  GFP: GFP_corrected
reporter: {gain: fit, offset: fit, noise: fit}
data:
  transfected:
    files: ["2016-12-20_seq4_A549_control_#molecules.xlsx"]
    match: order                 # the sheets list the same cells, without names
    shift: fit                   # nothing is released in the first hours
bounds: {transfected.shift: [0 h, 6 h]}
