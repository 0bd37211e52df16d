# The marginal of one term.

"An unnormalised marginal, as a piecewise polynomial that integrates to Z."
mutable struct Belief <: Handle
    pointer::Ptr{Cvoid}
    const options::Options
    const name::String
    Belief(options, name) = own(C.mpmi_belief_free, new(C_NULL, options, name))
end

Base.deepcopy_internal(marginal::Belief, ::IdDict) = marginal

"The marginal of a variable, or of a term such as a sum or a maximum."
function belief(solution::Solution, term::Term)
    marginal = Belief(solution.options, name_or(term, "a term"))
    return create!(marginal, C.mpmi_solution_belief, solution, number_id(solution.formula, term))
end

"Makes a long call whose last argument is an output of this type. A belief computes its pieces on first use."
function long_output(::Type{T}, call, arguments...) where {T}
    result = Ref{T}()
    run_long(call, arguments..., result)
    return result[]
end

function density(marginal::Belief, x::Real; full=false)
    query(numbers) = C.mpmi_belief_density_number(marginal, Float64(x), numbers)
    return only(only(ask_columns(query, marginal.options, 1, 1; full)))
end

function density(marginal::Belief, points::AbstractArray{<:Real})
    values = Array{Float64}(points)
    run_long(C.mpmi_belief_densities, marginal, length(values), values, values)
    return values
end

"The probability of a value of at most `x`."
cdf(marginal::Belief, x::Real; full=false) = ask(C.mpmi_belief_cdf, marginal, Float64(x); full)

Statistics.quantile(marginal::Belief, level::Real) = long_output(Float64, C.mpmi_belief_quantile, marginal, level)
Statistics.quantile(marginal::Belief, levels::Union{AbstractArray,Tuple}) = quantile.(marginal, levels)
Statistics.quantile(solution::Solution, term::Term, levels) = quantile(belief(solution, term), levels)
Statistics.median(marginal::Belief) = quantile(marginal, 0.5)
Statistics.median(solution::Solution, term::Term) = quantile(solution, term, 0.5)

"The value with the largest point mass, or failing that one at which the density is highest."
mode(marginal::Belief) = long_output(Float64, C.mpmi_belief_mode, marginal)

"The least and the greatest possible value."
function support(marginal::Belief)
    query(lows, highs) = C.mpmi_belief_support(marginal, C_NULL, lows, C_NULL, highs)
    low, high = ask_columns(query, marginal.options, 1, 2)
    return only(low), only(high)
end

"The values that have a point mass, in order, as pairs with their probabilities: the mass function of an integer."
function masses(marginal::Belief)
    count = long_output(UInt64, C.mpmi_belief_mass_count, marginal)
    query(points, probabilities) = C.mpmi_belief_masses(marginal, count, C_NULL, points, C_NULL, probabilities)
    return Pair.(ask_columns(query, marginal.options, count, 2)...)
end

"Piece `i` lies between breakpoints `i` and `i + 1`. If those are equal, its one coefficient is a point mass."
function breakpoints(marginal::Belief)
    pieces = long_output(UInt64, C.mpmi_belief_piece_count, marginal)
    return [ask(C.mpmi_belief_breakpoint, marginal, index) for index in 0:pieces]
end

"A piece's coefficients, in rising powers of x less its left breakpoint. A gap in the support has none."
function coefficients(marginal::Belief, piece::Integer; full=false)
    1 <= piece <= long_output(UInt64, C.mpmi_belief_piece_count, marginal) || throw(BoundsError(marginal, piece))
    count = long_output(UInt64, C.mpmi_belief_coefficient_count, marginal, piece - 1)
    return ask_all(count, C.mpmi_belief_coefficients, marginal, piece - 1, count; full)
end

function Base.show(io::IO, marginal::Belief)
    print(io, "Belief of ", escape_string(marginal.name, ()))
    try
        low, middle, high = brief.(quantile(marginal, (0.05, 0.5, 0.95)))
        print(io, ": median $middle, 90% from $low to $high")
    catch error
        # A belief that is negative in places has no quantiles.
        error isa MPMIError || rethrow()
    end
end
