# The smooth functions that Base lacks, and the named densities. All are for weights and expectations in float mode.

"Gives a number for numbers alone, and passes `missing` on, so that `add_weight!` can name its row."
function smooth(constructor::F, operands::Vararg{Union{Operand,Missing},N}) where {F,N}
    any(ismissing, operands) && return missing
    term = compute(constructor, operands...)
    return any(operand -> operand isa Term, operands) ? term : term.constant
end

"`1 / (1 + exp(-x))`."
sigmoid(x) = smooth(C.mpmi_sigmoid, x)

"The logarithm of the gamma function, of a positive term."
lgamma(x) = smooth(C.mpmi_lgamma, x)

"The error function."
erf(x) = smooth(C.mpmi_erf, x)

"The probability that a normal variable is at most `x`."
normal_cdf(x, mean, deviation) = smooth(C.mpmi_normal_cdf, x, mean, deviation)

"The normal density."
normal(x, mean, deviation) = smooth(C.mpmi_normal, x, mean, deviation)

"The density of an `x` whose logarithm is normal with this mean and deviation."
lognormal(x, mean, deviation) = smooth(C.mpmi_lognormal, x, mean, deviation)

"The exponential density, whose mean is `1 / rate`."
exponential(x, rate) = smooth(C.mpmi_exponential, x, rate)

"The gamma density, whose mean is `shape / rate`."
gamma(x, shape, rate) = smooth(C.mpmi_gamma, x, shape, rate)

"The density of an `x` whose reciprocal has the gamma density with this shape, and `scale` as its rate."
inverse_gamma(x, shape, scale) = smooth(C.mpmi_inverse_gamma, x, shape, scale)

"The Weibull density, whose CDF is `1 - exp(-(x / scale)^shape)`."
weibull(x, shape, scale) = smooth(C.mpmi_weibull, x, shape, scale)

"The beta density, whose mean is `a / (a + b)`."
beta(x, a, b) = smooth(C.mpmi_beta, x, a, b)

"The Laplace density, `exp(-abs(x - location) / scale) / (2 * scale)`."
laplace(x, location, scale) = smooth(C.mpmi_laplace, x, location, scale)

"The logistic density, whose CDF is `sigmoid((x - location) / scale)`."
logistic(x, location, scale) = smooth(C.mpmi_logistic, x, location, scale)

"The Cauchy density, whose quartiles lie one scale from the location."
cauchy(x, location, scale) = smooth(C.mpmi_cauchy, x, location, scale)

"The density of Student's t, shifted and scaled."
student(x, degrees, location, scale) = smooth(C.mpmi_student, x, degrees, location, scale)

"`1 / (high - low)` where `low <= x <= high`, and 0 elsewhere. All three are linear."
uniform(x, low, high) = smooth(C.mpmi_uniform, x, low, high)

"The Poisson probability of a count."
poisson(count, rate) = smooth(C.mpmi_poisson, count, rate)

"The probability of a count whose variance is `mean + mean^2 / shape`."
negative_binomial(count, mean, shape) = smooth(C.mpmi_negative_binomial, count, mean, shape)

# Base owns the name. So only operands with a term among them are this package's to define.
const Datum = Union{Real,Missing}
for (A, B, D) in ((Term, Union{Term,Datum}, Union{Term,Datum}), (Datum, Term, Union{Term,Datum}), (Datum, Datum, Term))
    @eval Base.binomial(count::$A, trials::$B, chance::$D) = smooth(C.mpmi_binomial, count, trials, chance)
end

"""
    binomial(count, trials, chance)

The probability of `count` successes. At least one of the three is a term.
"""
Base.binomial(::Term, ::Any, ::Any)
