# Terms, and how operands reach the library's constructors.

"""
    Formula()

A model under construction: variables, a support, a weight, and named queries. Threads may share one.
"""
mutable struct Formula <: Handle
    pointer::Ptr{Cvoid}
    Formula(pointer::Ptr{Cvoid}) = own(C.mpmi_formula_free, new(pointer))
end

function Formula()
    collect_if_due()
    return Formula(C.mpmi_formula_new())
end

"""
A real or Boolean expression, which keeps its formula alive. A Boolean counts as 0 or 1 where a number is due.

`Term(2)` is a constant that belongs to no formula yet. So `[x, 2]` and `zeros(Term, 3)` are arrays of terms.
"""
struct Term <: Number
    formula::Union{Formula,Nothing}
    id::UInt64
    constant::Union{Real,Nothing}
end

const Operand = Union{Term,Real}

Term(value::Real) = Term(nothing, C.MPMI_NO_TERM, value)
Term(term::Term) = term

"The term for a number, or for SMT-LIB text such as `\"(< x 1)\"`."
Term(f::Formula, value::Real) = Term(f, id(f, value), nothing)
Term(f::Formula, text::AbstractString) = make(C.mpmi_parse_term, f, text)

Base.promote_rule(::Type{Term}, ::Type{<:Real}) = Term
Base.promote_rule(::Type{<:AbstractIrrational}, ::Type{Term}) = Term

"An exception cannot be overlooked, so the formula need not remember the failure."
@noinline function fail(f::Formula)
    error = last_error()
    C.mpmi_formula_clear_error(f)
    throw(error)
end

function construct(constructor::F, f::Formula, arguments::Vararg{Any,N}) where {F,N}
    count_work(CONSTRUCTOR_WORK)
    made = constructor(f, arguments...)
    return made == C.MPMI_NO_TERM ? fail(f) : made
end

make(constructor::F, f::Formula, arguments::Vararg{Any,N}) where {F,N} =
    Term(f, construct(constructor, f, arguments...), nothing)

function change!(call::F, f::Formula, arguments::Vararg{Any,N}) where {F,N}
    call(f, arguments...) == C.MPMI_OK || fail(f)
    return f
end

"The operand as C takes it. The library itself refuses a term of another formula."
id(f::Formula, term::Term)::UInt64 = isnothing(term.formula) ? id(f, term.constant) : term.id
id(f::Formula, value::Bool) = construct(C.mpmi_const_bool, f, value)
id(f::Formula, value::Real) =
    is_double(value) ? construct(C.mpmi_const, f, Float64(value)) : construct(C.mpmi_const_text, f, number_text(value))
id(::Formula, value) = throw(ArgumentError("expected a term or a number, not $(repr(value; context=:limit => true))"))

sort_of(term::Term) = output(Int32, C.mpmi_term_sort, term.formula::Formula, term.id)

is_bool(value) = value isa Bool
is_bool(term::Term) = isnothing(term.formula) ? term.constant isa Bool : sort_of(term) == C.MPMI_BOOL

"`id`, with a Boolean as 0 or 1."
number_id(f::Formula, operand) =
    is_bool(operand) ? construct(C.mpmi_ite, f, id(f, operand), id(f, 1), id(f, 0)) : id(f, operand)

"The operands, all as Booleans or all as numbers."
alike_ids(f::Formula, operands) = all(is_bool, operands) ? ids(id, f, operands) : ids(number_id, f, operands)

"Converts each element. A gap in a table of data is named by its row."
function ids(convert::F, f::Formula, operands) where {F}
    operands isa Number && return UInt64[convert(f, operands)]
    converted = UInt64[]
    for (position, operand) in enumerate(operands)
        row = operands isa AbstractArray ? CartesianIndices(operands)[position][1] : position
        ismissing(operand) && throw(ArgumentError("row $row is missing; leave it out, or fill it in"))
        push!(converted, convert(f, operand))
    end
    return converted
end

formula_of(operand) = operand isa Term ? operand.formula : nothing

"""
Runs `build` on the formula of the first operand that has one. If none has, the result is a constant: the expectation
in an empty model, exactly if that is possible.
"""
function within(build::F, operands)::Term where {F}
    for operand in operands
        f = formula_of(operand)
        isnothing(f) || return build(f)
    end
    return Term(evaluate(build(Formula())))
end

function evaluate(term::Term)
    try
        value = expectation(solve(term.formula; exact=true), term)
        return is_bool(term) ? Bool(value) : value
    catch error
        error isa MPMIError && error.status == :unsupported || rethrow()
    end
    (; value, decimal) = expectation(solve(term.formula), term; full=true)
    return iszero(decimal) || floatmin() <= abs(value) <= floatmax() ? value : decimal
end

"Applies a constructor to operands that are converted by `id` or `number_id`."
apply(constructor::F, convert::G, operands::Vararg{Operand,N}) where {F,G,N} =
    within(f -> make(constructor, f, map(operand -> convert(f, operand), operands)...), operands)

"The same for a constructor that takes an array."
function combine(constructor::F, convert::G, operands) where {F,G}
    return within(operands) do f
        converted = ids(convert, f, operands)
        return make(constructor, f, length(converted), converted)
    end
end

"The name of a variable or parameter."
name(term::Term) =
    isnothing(term.formula) ? throw(ArgumentError("a constant has no name")) :
    output_string(C.mpmi_term_name, term.formula, term.id)

function name_or(term::Term, otherwise)
    is_named = !isnothing(term.formula) && C.mpmi_term_name(term.formula, term.id, Ref{Cstring}()) == C.MPMI_OK
    return is_named ? name(term) : otherwise
end

function Base.show(io::IO, term::Term)
    isnothing(term.formula) && return show(io, term.constant)
    return print(io, escape_string(name_or(term, is_bool(term) ? "<Bool term>" : "<Real term>"), ()))
end

# `==` builds a term, so containers and generic code compare by these.
Base.isequal(a::Term, b::Term) = a.id == b.id && isequal(a.constant, b.constant)
Base.isequal(::Term, ::Real) = false
Base.isequal(::Real, ::Term) = false
Base.hash(term::Term, seed::UInt) = hash(term.id, hash(term.constant, seed))

is_constant(term::Term, value) = isnothing(term.formula) ? term.constant == value : term.id == id(term.formula, value)
Base.iszero(term::Term) = is_constant(term, 0)
Base.isone(term::Term) = is_constant(term, 1)
Base.zero(term::Term) = isnothing(term.formula) ? Term(0) : Term(term.formula, 0)
Base.one(term::Term) = isnothing(term.formula) ? Term(1) : Term(term.formula, 1)
