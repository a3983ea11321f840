# A Fourier series; meant as a correction
# family: hybrid
# label: Fourier
kind: fourier
harmonics: null       # null takes half the length, less one
period: null          # null takes the length
trend: false          # true adds a line
