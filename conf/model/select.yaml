# The one of model.candidates that forecast best from past origins in the training data
# family: automatic
# label: Selected model
kind: select
candidates: [naive, drift, theta, ets, gm, dgm]
origins: null         # null takes validation.origins, or else 5
steps: null           # how far ahead of each; null takes validation.steps, or else 3
