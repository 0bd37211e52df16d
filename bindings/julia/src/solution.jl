# Solving, evidence and updates.

"A solved model. It is immutable, threads may query it at once, and it takes terms that are built after the solve."
mutable struct Solution <: Handle
    pointer::Ptr{Cvoid}
    const formula::Formula
    const options::Options
    Solution(formula, options) = own(C.mpmi_solution_free, new(C_NULL, formula, options))
end

Base.deepcopy_internal(solution::Solution, ::IdDict) = solution

"Logs each warning that has not been told before."
function announce(solution::Solution, told=String[])
    for message in setdiff(warnings(solution), told)
        @warn message _file = nothing _line = nothing
    end
    return solution
end

"""
    solve(f; exact=false, tolerance=1e-9, threads=0, simd=true, time_limit=Inf, memory_limit=0, progress=nothing)

Computes Z, and gives the [`Solution`](@ref) that answers all other queries. Results are `Float64`s, or in exact mode
`Rational{BigInt}`s. The limits are in seconds and bytes, and apply to each query too; 0 threads or bytes means the
default. `progress` receives the share of the current stage that is done, and cancels by returning `false` or throwing.
"""
function solve(f::Formula; options...)
    solution = Solution(f, Options(; options...))
    return announce(create!(solution, C.mpmi_solve, f, solution.options))
end

derive(call, old::Solution, arguments...) =
    announce(create!(Solution(old.formula, old.options), call, old, arguments...), warnings(old))

"The solution of the formula as it stands now, with this one's options and evidence."
update(solution::Solution, f::Formula) = derive(C.mpmi_solution_update, solution, f)

"The solution in which a Boolean term holds as well, or each one of an array."
function given(solution::Solution, evidence)
    terms = ids(id, solution.formula, evidence)
    return derive(C.mpmi_solution_given, solution, construct(C.mpmi_and, solution.formula, length(terms), terms))
end

"""
    observe(solution, x => 1.5, b => true, ys => values)

The solution in which each variable, linear term or array of them has its value. For reals, Z becomes a density. It
costs one solve at most.
"""
function observe(solution::Solution, observations::Pair...)
    f, pairs = solution.formula, Pair{Term,Real}[]
    for (terms, values) in observations
        ids(id, f, values) # Names a missing row.
        size(values) in ((), size(terms)) || throw(DimensionMismatch("each observed term needs one value"))
        append!(pairs, vcat(terms .=> values))
    end
    if length(pairs) == 1 && !isnothing(name_or(pairs[1].first, nothing))
        term, value = only(pairs)
        is_double(value) && return derive(C.mpmi_solution_observe, solution, term.id, Float64(value))
        return derive(C.mpmi_solution_observe_text, solution, term.id, number_text(value))
    end
    # A number that is no double keeps its exact value as a part of the term.
    terms = UInt64[id(f, is_double(value) ? term : term - value) for (term, value) in pairs]
    doubles = Float64[is_double(value) ? value : 0 for (_, value) in pairs]
    return derive(C.mpmi_solution_observe_all, solution, length(terms), terms, doubles)
end

"What the user should know, such as an equality of measure zero. Each is also logged once."
warnings(solution::Solution) = output_strings(solution, C.mpmi_solution_warning_count, C.mpmi_solution_warning)

"What the errors of the results rest on: `:exact`, `:bounded`, `:searched` or `:statistical`."
guarantee(solution::Solution) = GUARANTEES[output(Int32, C.mpmi_solution_guarantee, solution)]

const GUARANTEES = Dict(
    C.MPMI_EXACT => :exact,
    C.MPMI_BOUNDED => :bounded,
    C.MPMI_SEARCHED => :searched,
    C.MPMI_STATISTICAL => :statistical,
)

listed(solution::Solution, count, item) =
    Term[Term(solution.formula, output(UInt64, item, solution, index - 1), nothing) for index in 1:count(solution)]

variables(solution::Solution) = listed(solution, C.mpmi_solution_variable_count, C.mpmi_solution_variable)
parameters(solution::Solution) = listed(solution, C.mpmi_solution_parameter_count, C.mpmi_solution_parameter)

function Base.show(io::IO, solution::Solution)
    solution.pointer == C_NULL && return print(io, "Solution that has been freed")
    (; value, decimal) = integral(solution; full=true)
    z = brief(value isa Rational ? value : decimal; digits=10)
    return print(io, "Solution with Z = ", z, " over ", counted(C.mpmi_solution_variable_count(solution)))
end
