# Independent samples, through Random's `rand`.

"""
    rand([rng], solution, [variables], [count]; seed, first=0)

Independent samples of a variable, of an array or a dictionary of them, or of all. With a count, the last axis runs
over the samples. Booleans are 0 and 1.

The seed comes from `rng` unless it is given. Sample `i` is number `first + i` of that seed's sequence, which is the
same in every language.
"""
function Random.rand(rng::AbstractRNG, solution::Solution, count::Integer; seed=rand(rng, UInt64), first=0)
    samples = Matrix{Float64}(undef, C.mpmi_solution_variable_count(solution), count)
    run_long(C.mpmi_solution_sample, solution, seed, first, count, size(samples, 1), samples)
    return samples
end

const Variables = Union{Term,AbstractArray{Term},AbstractDict{<:Any,Term}}

function Random.rand(rng::AbstractRNG, solution::Solution, wanted::Variables, count::Integer; keywords...)
    rows = Dict(variable => row for (row, variable) in enumerate(variables(solution)))
    row(term) = get(() -> throw(ArgumentError("$term is no variable of this solution")), rows, term)
    samples = rand(rng, solution, count; keywords...)
    return wanted isa AbstractDict ? Dict(key => samples[row(term), :] for (key, term) in wanted) :
           samples[map(row, wanted), :]
end

Random.rand(rng::AbstractRNG, solution::Solution; keywords...) = vec(rand(rng, solution, 1; keywords...))

function Random.rand(rng::AbstractRNG, solution::Solution, wanted::Variables; keywords...)
    samples = rand(rng, solution, wanted, 1; keywords...)
    wanted isa AbstractDict && return Dict(key => only(sample) for (key, sample) in samples)
    return wanted isa Term ? only(samples) : reshape(samples, size(wanted))
end

for signature in ((), (:Integer,), (:Variables,), (:Variables, :Integer))
    names = [gensym() for _ in signature]
    @eval Random.rand(solution::Solution, $(Expr.(:(::), names, signature)...); keywords...) =
        rand(Random.default_rng(), solution, $(names...); keywords...)
end
