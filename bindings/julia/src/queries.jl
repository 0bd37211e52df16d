# Z, probabilities and moments. Each takes a term, or an array or a dictionary of them, and keeps that shape.

const Terms = Union{Operand,AbstractArray{<:Number},AbstractDict{<:Any,Term}}

"Runs a query that takes a vector of terms and gives a vector, on terms of any shape."
in_shape(query, f, term::Operand) = only(query([id(f, term)]))
in_shape(query, f, terms::AbstractArray) = reshape(query(ids(id, f, terms)), size(terms))
in_shape(query, f, terms::AbstractDict) = Dict(zip(keys(terms), query(ids(id, f, values(terms)))))

ask_each(query, solution, terms, arguments...; full) =
    in_shape(list -> [ask(query, solution, term, arguments...; full) for term in list], solution.formula, terms)

"""
    integral(solution; full=false)

Z, the weighted model integral. With `full=true`, this and the other queries give a named tuple: the `value`, an
estimate from above of its relative `error`, and for values beyond a float's range `log_abs` and a `BigFloat` `decimal`.
"""
integral(solution::Solution; full=false) = ask(C.mpmi_solution_z, solution; full)

"The logarithm of |Z|, also where Z lies beyond a float's range."
log_integral(solution::Solution) = integral(solution; full=true).log_abs

"The probability of a Boolean term. Those of an array are computed in parallel."
function probability(solution::Solution, events::Terms; full=false)
    return in_shape(solution.formula, events) do list
        return ask_all(length(list), C.mpmi_solution_probabilities, solution, length(list), list; full)
    end
end

"E[term], with an error relative to its own size. That of `mean` is relative to the standard deviation."
expectation(solution::Solution, terms::Terms; full=false) = ask_each(C.mpmi_solution_expectation, solution, terms; full)

"E[term^order]."
moment(solution::Solution, terms::Terms, order::Integer; full=false) =
    ask_each(C.mpmi_solution_moment, solution, terms, order; full)

"E[(term - mean)^order]."
central_moment(solution::Solution, terms::Terms, order::Integer; full=false) =
    ask_each(C.mpmi_solution_central_moment, solution, terms, order; full)

"The means and the variances of variables, from one pass. It gives `nothing` if each must be asked for by itself."
function marginals(solution::Solution, list::Vector{UInt64}; full=false)
    length(list) > 1 || return nothing
    try
        return ask_columns(solution.options, length(list), 2; full) do means, variances
            return C.mpmi_solution_marginals(solution, length(list), list, C_NULL, means, C_NULL, variances)
        end
    catch error
        # A term is no variable, or some moment fails that may not be wanted.
        error isa MPMIError && error.status in (:invalid, :undefined, :unsupported, :inaccurate) || rethrow()
        return nothing
    end
end

function marginal(column, query, solution, terms; full)
    return in_shape(solution.formula, terms) do list
        both = marginals(solution, list; full)
        return isnothing(both) ? [ask(query, solution, term; full) for term in list] : both[column]
    end
end

Statistics.mean(solution::Solution, terms::Terms; full=false) = marginal(1, C.mpmi_solution_mean, solution, terms; full)
Statistics.var(solution::Solution, terms::Terms; full=false) =
    marginal(2, C.mpmi_solution_variance, solution, terms; full)

function Statistics.std(solution::Solution, terms::Terms)
    root(variance) = Float64(sqrt(variance))
    variances = var(solution, terms)
    return variances isa AbstractDict ? Dict(key => root(value) for (key, value) in variances) : root.(variances)
end

Statistics.cov(solution::Solution, a::Operand, b::Operand; full=false) =
    ask(C.mpmi_solution_covariance, solution, id(solution.formula, a), id(solution.formula, b); full)

function Statistics.cov(solution::Solution, terms::AbstractVector{Term})
    upper = Dict((i, j) => cov(solution, terms[i], terms[j]) for j in eachindex(terms) for i in firstindex(terms):j)
    return [upper[minmax(i, j)] for i in eachindex(terms), j in eachindex(terms)]
end

"""
    density(solution, point)
    density(belief, x)

The normalised density. A point has one value for each variable, with Booleans as 0 and 1.
"""
density(solution::Solution, point::AbstractVector{<:Real}; full=false) =
    ask(C.mpmi_solution_density, solution, length(point), Vector{Float64}(point); full)

"The derivative of log |Z| by each parameter."
function gradient(solution::Solution; full=false)
    count = C.mpmi_solution_parameter_count(solution)
    return ask_all(count, C.mpmi_solution_gradient, solution, count; full)
end
