"""How rain and fertiliser bear on a crop. The priors are flat in the coefficients and in the logarithm of the noise."""

import math

import pandas

import mpmi

table = pandas.read_csv("crops.csv")
covariates = table[["rain", "fertiliser"]]

f = mpmi.Formula()
intercept, slope, noise = f.real("intercept"), f.reals("slope", covariates.columns), f.real("noise", low=0)
f.add_weight(1 / noise)
f.add_weight(mpmi.normal(table.crop, intercept + covariates @ slope, noise))

solution = f.solve()
print(solution.summary())
print(f"log Z: {math.log(solution.z):.10g}")
