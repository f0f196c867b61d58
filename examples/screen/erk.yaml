# What makes cells differ in their ERK activity under EGF? Put two files beside this one:
# - GrowthFactor_ErkAkt_Bivariate.zip from github.com/pertzlab/CODEX (Jacques et al. 2021, doi:10.15252/msb.202010026)
# - the ERK cascade of Hornberg et al. 2005, which is BIOMD0000000084 in BioModels, as hornberg.xml
# Then:
#   codegen screen erk.yaml -o erk
model: hornberg.xml
spec: [minutes.yaml]
observable: x3p                  # phosphorylated ERK
reporter: {gain: fit, offset: fit, noise: fit}
data:
  EGF:
    files: [GrowthFactor_ErkAkt_Bivariate.zip]
    variable: ERK
    where: {class_name: EGF}
    every: 5 min                 # an assumption: the repository states no interval
    shift: fit
window: {until: 25 h}
bounds: {EGF.shift: [0 min, 60 min]}
