# A table of means, deviations and quantiles.

"It prints as a table. `NamedTuple(summary)` gives its columns, which packages for tables take."
struct Summary
    columns::NamedTuple
end

Base.NamedTuple(summary::Summary) = summary.columns

"NaN for a value that does not exist, and with a warning for one that cannot be computed."
function or_nan(query, name)
    try
        return Float64(query())
    catch error
        error isa MPMIError && error.status in (:undefined, :unsupported, :inaccurate) || rethrow()
        error.status == :undefined || @warn "the summary lacks a value for `$name`: $(error.message)"
        return NaN
    end
end

"""
    summarize(solution, [variables]; quantiles=(0.05, 0.5, 0.95))

The mean, standard deviation and quantiles of all variables or of some, as a table. What does not exist is NaN. So is
what cannot be computed, with a warning.
"""
function summarize(solution::Solution, wanted=variables(solution); quantiles=(0.05, 0.5, 0.95))
    probability(solution, true) # A Z of 0 is an error, and not a table of NaN.
    terms = wanted isa AbstractDict ? sort!(collect(Term, values(wanted)); by=name) : vec(collect(Term, wanted))
    names = map(name, terms)
    means, variances = @something(
        marginals(solution, ids(id, solution.formula, terms)),
        [[or_nan(() -> query(solution, term), name(term)) for term in terms] for query in (mean, var)],
    )
    levels = Matrix{Float64}(undef, length(terms), length(quantiles))
    for (row, term) in enumerate(terms)
        made = Belief[]
        marginal() = only(isempty(made) ? push!(made, belief(solution, term)) : made)
        levels[row, :] .= (or_nan(() -> quantile(marginal(), level), names[row]) for level in quantiles)
    end
    # A weight that is negative in places can make a variance negative.
    deviations = Float64[variance >= 0 ? sqrt(variance) : NaN for variance in variances]
    titled = (Symbol(brief(100.0 * level; digits=12), '%') => levels[:, at] for (at, level) in enumerate(quantiles))
    return Summary((; name=names, mean=Vector{Float64}(means), std=deviations, titled...))
end

"The columns as text, each under its title."
cells(summary::Summary) = [
    [String(title); title == :name ? escape_string.(column, Ref(())) : brief.(column)]
    for (title, column) in pairs(summary.columns)
]

function Base.show(io::IO, summary::Summary)
    names, numbers... = cells(summary)
    padded(pad, column) = pad.(column, maximum(textwidth, column))
    return join(io, (join(row, "  ") for row in zip(padded(rpad, names), padded.(lpad, numbers)...)), '\n')
end

function Base.show(io::IO, ::MIME"text/html", summary::Summary)
    print(io, "<table>")
    for (number, row) in enumerate(zip(cells(summary)...))
        tag = number == 1 ? "th" : "td"
        print(io, "<tr>", ("<$tag>$(replace(cell, '&' => "&amp;", '<' => "&lt;"))</$tag>" for cell in row)..., "</tr>")
    end
    return print(io, "</table>")
end
