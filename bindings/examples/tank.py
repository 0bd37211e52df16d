"""Filters the level of a tank, which is never negative. Each reading extends the model, and an update solves it."""

import math

import pandas

import mpmi

DRIFT, NOISE = 0.5, 0.6

f = mpmi.Formula()
level, solution = f.term(1), f.solve()
for step, reading in enumerate(pandas.read_csv("gauge.csv").reading, 1):
    previous, level = level, f.real(f"level[{step}]", low=0)
    f.add_weight(mpmi.normal(level, previous, DRIFT) * mpmi.normal(reading, level, NOISE))
    solution = solution.update(f)
    print(f"{level.name} {solution.mean(level):.6g} {math.sqrt(solution.variance(level)):.6g}")
print(f"log Z: {math.log(solution.z):.10g}")
