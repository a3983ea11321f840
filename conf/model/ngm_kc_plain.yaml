# NGM(1,1,k,c) with the response that papers print
# family: grey
# label: NGM(1,1,k,c)
# source: Chen and Yu (2014)
defaults: [ngm_kc, _self_]
response: plain
