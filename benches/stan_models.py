"""Five common statistical models with seeded synthetic data, each in SMT-LIB and in Stan.

A real has the name of its column in Stan's output, such as `level.3`. The Stan programs are vectorised, as its manual
advises.
"""

import math
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Model:
    title: str
    smtlib: str
    stan: str
    data: Mapping[str, object]
    """What the Stan program reads. The SMT-LIB text holds the same numbers."""


def script(reals: Iterable[str], support: Iterable[str], weights: Iterable[str], booleans: Iterable[str] = ()) -> str:
    lines = [f"(declare-const {name} Real)" for name in reals]
    lines += [f"(declare-const {name} Bool)" for name in booleans]
    lines += [f"(assert {constraint})" for constraint in support]
    return "\n".join([*lines, "(define-fun weight () Real (*", *weights, "))\n"])


def readings(rng: random.Random, means: Iterable[float], deviation: float) -> list[float]:
    return [round(rng.gauss(mean, deviation), 3) for mean in means]


def linear(rng: random.Random) -> Model:
    """The covariate is far from 0, so the two coefficients are strongly correlated."""
    xs = readings(rng, [100] * 434, 15)
    ys = readings(rng, (20 + 0.7 * x for x in xs), 17)
    rows = [f"(normal {y} (+ intercept (* {x} slope)) noise)" for x, y in zip(xs, ys, strict=True)]
    stan = """
data { int n; vector[n] x; vector[n] y; }
parameters { real intercept; real slope; real<lower=0> noise; }
model {
  noise ~ cauchy(0, 3);
  y ~ normal(intercept + slope * x, noise);
}"""
    smtlib = script(["intercept", "slope", "noise"], ["(< 0 noise)"], ["(cauchy noise 0 3)", *rows])
    return Model("Linear regression, 434 rows", smtlib, stan, {"n": len(xs), "x": xs, "y": ys})


def schools(rng: random.Random) -> Model:
    """Each effect is `centre + spread * shift`, which is called the non-centred form."""
    errors = [rng.randint(9, 18) for _ in range(8)]
    ys = [round(rng.gauss(rng.gauss(6, 5), error)) for error in errors]
    shifts = [f"shift.{school + 1}" for school in range(len(ys))]
    weights = ["(normal centre 0 5)", "(cauchy spread 0 5)"]
    for shift, y, error in zip(shifts, ys, errors, strict=True):
        weights += [f"(normal {shift} 0 1)", f"(normal {y} (+ centre (* spread {shift})) {error})"]
    stan = """
data { int n; vector[n] y; vector[n] error; }
parameters { real centre; real<lower=0> spread; vector[n] shift; }
model {
  centre ~ normal(0, 5);
  spread ~ cauchy(0, 5);
  shift ~ std_normal();
  y ~ normal(centre + spread * shift, error);
}"""
    smtlib = script(["centre", "spread", *shifts], ["(< 0 spread)"], weights)
    return Model("Eight schools, non-centred", smtlib, stan, {"n": len(ys), "y": ys, "error": errors})


def logistic(rng: random.Random) -> Model:
    """The priors are flat."""
    xs = [(round(rng.gammavariate(2, 0.25), 3), round(0.5 + rng.expovariate(0.9), 2)) for _ in range(3020)]
    ys = [int(rng.random() < 1 / (1 + math.exp(0.1 + 0.8 * u - 0.5 * v))) for u, v in xs]
    rows = [
        f"(binomial {y} 1 (sigmoid (+ intercept (* {u} slope.1) (* {v} slope.2))))"
        for (u, v), y in zip(xs, ys, strict=True)
    ]
    stan = """
data { int n; matrix[n, 2] x; array[n] int y; }
parameters { real intercept; vector[2] slope; }
model { y ~ bernoulli_logit_glm(x, intercept, slope); }"""
    smtlib = script(["intercept", "slope.1", "slope.2"], [], rows)
    return Model("Logistic regression, 3,020 rows", smtlib, stan, {"n": len(xs), "x": xs, "y": ys})


def intercepts(rng: random.Random) -> Model:
    """The levels are centred. Each group has a row, and a few groups have most of them."""
    truth = readings(rng, [1.5] * 85, 0.35)
    labels = range(1, len(truth) + 1)
    groups = sorted([*labels, *rng.choices(labels, [rng.lognormvariate(0, 1.2) for _ in labels], k=919 - len(labels))])
    xs = [int(rng.random() < 0.2) for _ in groups]
    ys = readings(rng, (truth[group - 1] - 0.6 * x for group, x in zip(groups, xs, strict=True)), 0.75)
    levels = [f"level.{label}" for label in labels]
    weights = ["(normal centre 0 10)", "(normal slope 0 10)", "(normal spread 0 1)", "(normal noise 0 1)"]
    weights += [f"(normal {level} centre spread)" for level in levels]
    weights += [f"(normal {y} (+ level.{g} (* {x} slope)) noise)" for g, x, y in zip(groups, xs, ys, strict=True)]
    stan = """
data { int n; int groups; array[n] int group; vector[n] x; vector[n] y; }
parameters { real centre; real slope; real<lower=0> spread; real<lower=0> noise; vector[groups] level; }
model {
  centre ~ normal(0, 10);
  slope ~ normal(0, 10);
  spread ~ std_normal();
  noise ~ std_normal();
  level ~ normal(centre, spread);
  y ~ normal(level[group] + slope * x, noise);
}"""
    smtlib = script(["centre", "slope", "spread", "noise", *levels], ["(< 0 spread)", "(< 0 noise)"], weights)
    data = {"n": len(ys), "groups": len(levels), "group": groups, "x": xs, "y": ys}
    return Model("Varying intercepts, 85 groups", smtlib, stan, data)


def markov(rng: random.Random) -> Model:
    """Stan sums the states out by the forward algorithm. For mpmi they are Booleans, and get marginals too."""
    path = [0]
    while len(path) < 100:
        path.append(path[-1] if rng.random() < (0.75, 0.9)[path[-1]] else 1 - path[-1])
    ys = readings(rng, ((2, 7)[state] for state in path), 1)
    highs = [f"high.{step + 1}" for step in range(len(ys))]
    weights = ["(normal level.1 2 2)", "(normal level.2 7 2)"]
    weights += [f"(ite {h} (normal {y} level.2 1) (normal {y} level.1 1))" for h, y in zip(highs, ys, strict=True)]
    weights += [
        f"(ite {now} (ite {then} stay.2 (- 1 stay.2)) (ite {then} (- 1 stay.1) stay.1))"
        for now, then in pairwise(highs)
    ]
    stan = """
data { int n; vector[n] y; }
parameters { ordered[2] level; vector<lower=0, upper=1>[2] stay; }
model {
  matrix[2, n] fit;
  for (t in 1:n) for (k in 1:2) fit[k, t] = normal_lpdf(y[t] | level[k], 1);
  level ~ normal([2, 7], 2);
  target += hmm_marginal(fit, [[stay[1], 1 - stay[1]], [1 - stay[2], stay[2]]], [0.5, 0.5]');
}"""
    support = ["(< level.1 level.2)", "(< 0 stay.1 1)", "(< 0 stay.2 1)"]
    smtlib = script(["level.1", "level.2", "stay.1", "stay.2"], support, weights, highs)
    return Model("Hidden Markov model, 100 steps", smtlib, stan, {"n": len(ys), "y": ys})


MODELS: Sequence[Callable[[random.Random], Model]] = (linear, schools, logistic, intercepts, markov)
