# The red reporter of two_mrnas.yaml by itself. That file says where to get the data.
model: translation.yaml
observable: RFP
reporter: {gain: fit, offset: fit, noise: fit}
data:
  transfected:
    files: ["2016-12-20_seq4_A549_control_#molecules.xlsx"]
    sheet: RFP
    shift: fit                   # nothing is released in the first hours
bounds: {transfected.shift: [0 h, 6 h]}
