# GMC(1,n), the convolution form by the midpoint rule, with dataset.drivers
# family: grey
# label: GMC_G(1,n)
# source: Tien (2005); Ding and Li (2020)
kind: gmc1n
lam: 0.5              # weight of the later point in the background value
order: 1              # of the accumulation
initial: first        # corrected or last
