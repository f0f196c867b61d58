# Why do some cells activate caspase-8 sooner? 30 CD95-HeLa cells at each of four doses of CD95L, each with two probes
# that the caspase cleaves (Kallenberger et al. 2014). A track ends when its cell dies. Put two files beside this one:
# - ExpData.mat from github.com/ICB-DCM/Extrinsic-apoptosis-Conversion-reaction-model
# - the authors' model of these cells, BIOMD0000000523.xml from BioModels
# Then:
#   codegen screen caspase.yaml -o caspase
model: BIOMD0000000523.xml
spec: [caspase_doses.yaml]
observable:                      # the probes that are still whole
  PrER_mGFP: 3
  PrNES_mCherry: 4
reporter: {gain: fit, offset: 0, noise: fit}
reading: {time_unit: min}
data:
  50ng: {files: [ExpData.mat], variable: "Data{1}.SCTL.Y(:,*,:)"}
  500ng: {files: [ExpData.mat], variable: "Data{2}.SCTL.Y(:,*,:)"}
  5000ng: {files: [ExpData.mat], variable: "Data{3}.SCTL.Y(:,*,:)"}
  10000ng: {files: [ExpData.mat], variable: "Data{4}.SCTL.Y(:,*,:)"}
