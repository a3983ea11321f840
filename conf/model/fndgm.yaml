# FNDGM, or FSIGM: NDGM with a tuned fractional accumulation
# family: grey
# label: FNDGM(1,1)
# source: Duan, Lei and Shao (2018)
defaults: [fdgm, _self_]
degree: 1
