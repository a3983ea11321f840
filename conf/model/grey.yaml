# The general grey model, from its building blocks; as it stands, GM(1,1)
# family: grey
# label: Grey model
kind: grey

# The accumulation. Every number in this file may be a range, such as {low: 0.1, high: 1}.
accumulation: fractional    # priority, conformable, hausdorff or damped
order: 1

# The right side of dX/dt + a X = f(t) X^n
constant: true
degree: 0                   # 1 adds t, 2 adds t^2 too
time_power: null            # adds t to this power
exponential: null           # adds exp(rate t) with this rate
harmonics: 0                # pairs of a sine and a cosine
period: null                # of the harmonics; null takes the season
dummies: false              # a constant for each phase of the season
drivers: false              # a term for each of dataset.drivers
driver_power: 1
n: 0                        # the Bernoulli power

# The regression
estimator: least_squares    # or integral_matching
lam: 0.5                    # weight of the later point in the background value
sampling: auto              # end, trapezoid or exact: what stands for a term over a step
forgetting: 1               # below 1, older points weigh less
ridge: 0

# The solution
solver: exact               # midpoint, trapezoid, recursion, discrete or textbook
initial: first              # corrected or last
