"""Laboratories read one sample, each with a known error and an unknown bias. Their levels scatter about the truth."""

import math

import pandas

import mpmi

table = pandas.read_csv("labs.csv")

f = mpmi.Formula()
truth, spread, level = f.real("truth"), f.real("spread", low=0), f.reals("level", table.lab)
f.add_weight(mpmi.normal(truth, 10, 10) * mpmi.exponential(spread, 0.5))
f.add_weight(mpmi.normal(level, truth, spread))
f.add_weight(mpmi.normal(table.reading, level.loc[table.lab], table.error))

solution = f.solve()
print(solution.summary())
print(f"log Z: {math.log(solution.z):.10g}")
