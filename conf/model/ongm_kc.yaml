# ONGM(1,1,k,c), TDGM or SAIGM: NGM(1,1,k,c), solved by recursion
# family: grey
# label: ONGM(1,1,k,c)
# source: Chen and Yu (2014)
defaults: [grey, _self_]
degree: 1
solver: recursion
