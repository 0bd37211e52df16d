"Weighted model integration: build or read a [`Formula`](@ref), [`solve`](@ref) it once, and query the solution."
module MPMI

using Random: Random, AbstractRNG
using Statistics: Statistics, cov, mean, median, quantile, std, var

export Formula, Term, Solution, Belief, MPMIError
export @variable, @constraint, add_variable!, add_constraint!, add_weight!, add_query!
export add_parameter!, set_parameter!, set_point_masses!
export variables, parameters, queries, name, smtlib, unweighted, explain
export lookup, sigmoid, lgamma, erf, normal_cdf
export normal, lognormal, exponential, gamma, inverse_gamma, weibull, beta, laplace, logistic, cauchy, student, uniform
export poisson, binomial, negative_binomial
export solve, update, given, observe, integral, log_integral, guarantee, warnings, gradient, summarize
export probability, expectation, moment, central_moment, mean, var, std, cov, median, quantile
export belief, density, cdf, mode, support, masses, breakpoints, coefficients
public C

include("library.jl")
include("errors.jl")
include("handles.jl")
include("options.jl")
include("numbers.jl")
include("terms.jl")
include("operators.jl")
include("densities.jl")
include("formula.jl")
include("macros.jl")
include("solution.jl")
include("queries.jl")
include("belief.jl")
include("samples.jl")
include("summary.jl")

end
