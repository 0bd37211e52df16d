# Declaring, changing, reading, writing and describing a model.

const Name = Union{AbstractString,Symbol}

"""
    add_variable!(f, name, type=Float64; lower=-Inf, upper=Inf)

Declares a real, or with the type `Int` or `Bool` an integer or a Boolean. [`@variable`](@ref) is short for it.
"""
function add_variable!(f::Formula, name::Name, type::Type{<:Real}=Float64; lower::Real=-Inf, upper::Real=Inf)
    if type == Bool
        lower == -Inf && upper == Inf || throw(ArgumentError("`$name` is a Boolean, and takes no bounds"))
        return make(C.mpmi_bool, f, String(name))
    end
    if !(lower <= upper && lower < Inf && upper > -Inf)
        throw(ArgumentError("the bounds of `$name`, $lower and $upper, are not an interval"))
    end
    if type <: Integer
        least = lower == -Inf ? typemin(Int64) : ceil(Int64, lower)
        greatest = upper == Inf ? typemax(Int64) : floor(Int64, upper)
        return make(C.mpmi_int, f, String(name), least, greatest)
    end
    # The C function takes doubles, which would round a fraction.
    variable = make(C.mpmi_real, f, String(name), -Inf, Inf)
    lower == -Inf || add_constraint!(f, variable >= lower)
    upper == Inf || add_constraint!(f, variable <= upper)
    return variable
end

"Declares a parameter: a number in weights that can be changed between solves."
function add_parameter!(f::Formula, name::Name, value::Real)
    id(f, value) # Refuses a bad value before the name is taken.
    parameter = make(C.mpmi_parameter, f, String(name), 0)
    set_parameter!(f, parameter, value)
    return parameter
end

"Changes a parameter for later solves."
set_parameter!(f::Formula, parameter::Term, value::Real) =
    change!(C.mpmi_set_parameter_text, f, id(f, parameter), number_text(value))

"Sets whether each asserted equality counts, with the measure of the variables that it leaves."
set_point_masses!(f::Formula, enabled::Bool) = change!(C.mpmi_formula_set_point_masses, f, enabled)

"Restricts the support to where a Boolean term holds, or each one of an array or a generator."
function add_constraint!(f::Formula, constraints)
    terms = ids(id, f, constraints)
    length(terms) > 1 && construct(C.mpmi_and, f, length(terms), terms) # Refuses a bad term before any is added.
    foreach(term -> change!(C.mpmi_add_constraint, f, term), terms)
    return f
end

"Multiplies the weight by a term, or by each one of an array or a generator."
function add_weight!(f::Formula, weights)
    terms = ids(number_id, f, weights)
    # Refuses another formula's term before any is added.
    foreach(term -> output(Int32, C.mpmi_term_sort, f, term), terms)
    foreach(term -> change!(C.mpmi_add_weight, f, term), terms)
    return f
end

"Stores a Boolean term under a name."
add_query!(f::Formula, name::Name, query::Operand) = change!(C.mpmi_add_query, f, String(name), id(f, query))

"The variable or parameter with this name."
Base.getindex(f::Formula, name::Name) = make(C.mpmi_formula_find, f, String(name))

listed(f::Formula, count, item) = Term[make(item, f, index - 1) for index in 1:count(f)]

"The variables of a formula or a solution, in the order of their declaration. That is the order of a sample."
variables(f::Formula) = listed(f, C.mpmi_formula_variable_count, C.mpmi_formula_variable)

"The parameters of a formula or a solution, in the order of their declaration. That is the order of the gradient."
parameters(f::Formula) = listed(f, C.mpmi_formula_parameter_count, C.mpmi_formula_parameter)

"The stored queries by their names."
function queries(f::Formula)
    names = output_strings(f, C.mpmi_formula_query_count, C.mpmi_formula_query_name)
    return Dict{String,Term}(name => make(C.mpmi_formula_query, f, index - 1) for (index, name) in enumerate(names))
end

"An independent formula with the same model. Its terms are its own: get them by name, or with `deepcopy((f, x))`."
Base.copy(f::Formula) = create!(Formula(C_NULL), C.mpmi_formula_copy, f)

Base.deepcopy_internal(f::Formula, copies::IdDict) = get!(() -> copy(f), copies, f)::Formula

function Base.deepcopy_internal(term::Term, copies::IdDict)
    isnothing(term.formula) && return term
    found = name_or(term, nothing)
    isnothing(found) && throw(ArgumentError("of terms, only variables and parameters can be deep-copied"))
    return Base.deepcopy_internal(term.formula, copies)[found]
end

"""
    read(path, Formula; options...)

Reads SMT-LIB, density JSON or a density folder.
"""
Base.read(path::AbstractString, ::Type{Formula}; options...) =
    create!(Formula(C_NULL), C.mpmi_formula_read, path, Options(; options...))

"""
    parse(Formula, text; options...)

Reads SMT-LIB or density JSON from a string.
"""
Base.parse(::Type{Formula}, text::AbstractString; options...) =
    create!(Formula(C_NULL), C.mpmi_formula_parse, sizeof(String(text)), String(text), Options(; options...))

"The model as SMT-LIB that reads back to the same answers."
function smtlib(f::Formula; options...)
    return with_temporary(C.mpmi_text_free, C.mpmi_formula_write, f, Options(; options...)) do text
        return unsafe_string(C.mpmi_text_string(text))
    end
end

Base.write(io::IO, f::Formula) = write(io, smtlib(f))

"A model with the same Z that has only reals and no weight."
unweighted(f::Formula; options...) = create!(Formula(C_NULL), C.mpmi_formula_reduce, f, Options(; options...))

"The structure of a model as the solver sees it. The names and causes are those of the costliest clique."
struct Explanation
    components::Int
    cliques::Int
    width::Int
    depth::Int
    reals::Vector{String}
    booleans::Vector{String}
    causes::Vector{String}
    text::String
    dot::String
end

Base.show(io::IO, ::MIME"text/plain", explanation::Explanation) = print(io, chomp(explanation.text))

"Describes the model's structure without solving it."
function explain(f::Formula; options...)
    return with_temporary(C.mpmi_explanation_free, C.mpmi_explain, f, Options(; options...)) do handle
        return Explanation(
            C.mpmi_explanation_components(handle),
            C.mpmi_explanation_cliques(handle),
            C.mpmi_explanation_width(handle),
            C.mpmi_explanation_depth(handle),
            output_strings(handle, C.mpmi_explanation_real_count, C.mpmi_explanation_real),
            output_strings(handle, C.mpmi_explanation_bool_count, C.mpmi_explanation_bool),
            output_strings(handle, C.mpmi_explanation_cause_count, C.mpmi_explanation_cause),
            unsafe_string(C.mpmi_explanation_text(handle)),
            unsafe_string(C.mpmi_explanation_dot(handle)),
        )
    end
end

counted(variables) = "$variables variable$(variables == 1 ? "" : "s")"

Base.show(io::IO, f::Formula) = print(io, "Formula with ", counted(C.mpmi_formula_variable_count(f)))
