# Numbers on their way into and out of the library.

const Exact = Rational{BigInt}

"The exact value, as the library reads it."
number_text(value::Integer) = string(BigInt(value))
number_text(value::Rational) = "$(BigInt(numerator(value)))/$(BigInt(denominator(value)))"
number_text(value::AbstractFloat) = isfinite(value) ? number_text(Exact(value)) : string(value)
number_text(value::Real) = number_text(Float64(value))

"Whether a double holds the value. An irrational number counts as the nearest double."
is_double(value::Real) = value isa AbstractIrrational || isequal(Float64(value), value)

function read_fraction(number::Ptr{Cvoid})
    parts = split(unsafe_string(C.mpmi_number_text(number)), '/')
    return parse(BigInt, parts[1]) // parse(BigInt, get(parts, 2, "1"))
end

"With what a `Float64` cannot hold: the error estimate, and the size of a value beyond its range."
function read_in_full(number::Ptr{Cvoid})
    return (
        value=C.mpmi_number_is_exact(number) ? read_fraction(number) : C.mpmi_number_value(number),
        error=C.mpmi_number_error(number),
        log_abs=C.mpmi_number_log_abs(number),
        decimal=parse(BigFloat, unsafe_string(C.mpmi_number_decimal(number))),
    )
end

"""
Gives the results of a long call that fills `columns` arrays of `count` numbers each. `call` receives those arrays.
"""
function ask_columns(call::F, options::Options, count, columns; full::Bool=false) where {F}
    outputs = [fill(C_NULL, count) for _ in 1:columns]
    read = full ? read_in_full : options.exact ? read_fraction : C.mpmi_number_value
    try
        run_long(call, outputs...)
        return [map(read, numbers) for numbers in outputs]
    finally
        foreach(C.mpmi_number_free, Iterators.flatten(outputs))
    end
end

"Runs a query on a solution or a belief that ends in the outputs `values, numbers`."
function ask_all(count, query::F, source, arguments...; full::Bool=false) where {F}
    return only(ask_columns(numbers -> query(source, arguments..., C_NULL, numbers), source.options, count, 1; full))
end

ask(query::F, source, arguments...; full::Bool=false) where {F} = only(ask_all(1, query, source, arguments...; full))

"A short fraction as it is, and any other number to this many digits."
function brief(value::Real; digits=6)
    value isa Rational && max(ndigits(numerator(value)), ndigits(denominator(value))) <= 15 &&
        return chopsuffix(number_text(value), "/1")
    iszero(value) && return "0"
    isfinite(value) || return string(Float64(value))
    if !(1e-300 < abs(value) < 1e300)
        exponent = floor(Int, log10(abs(BigFloat(value))))
        return "$(brief(Float64(value / big(10.0)^exponent); digits))e$exponent"
    end
    return chopsuffix(string(round(Float64(value); sigdigits=digits)), ".0")
end
