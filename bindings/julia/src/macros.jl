# The two macros, in the manner of JuMP's.

const AT_MOST = (:<=, :≤)
const AT_LEAST = (:>=, :≥)
const TYPES = Dict(:Int => Int, :Bin => Bool, :Bool => Bool)

"Splits a declaration into the variable, its lower bound and its upper bound."
function split_bounds(declaration)
    if Meta.isexpr(declaration, :comparison, 5)
        left, first, variable, second, right = declaration.args
        first in AT_MOST && second in AT_MOST && return variable, left, right
        first in AT_LEAST && second in AT_LEAST && return variable, right, left
    elseif Meta.isexpr(declaration, :call, 3)
        relation, left, right = declaration.args
        relation in AT_MOST && return left isa Number ? (right, left, Inf) : (left, -Inf, right)
        relation in AT_LEAST && return left isa Number ? (right, -Inf, left) : (left, right, Inf)
    end
    return declaration, -Inf, Inf
end

"Splits `i = 1:3` or `i in 1:3` into the index and its values. A bare `1:3` gets a new index."
function split_axis(axis)
    Meta.isexpr(axis, (:kw, :(=)), 2) && return axis.args[1], axis.args[2]
    Meta.isexpr(axis, :call, 3) && axis.args[1] in (:in, :∈) && return axis.args[2], axis.args[3]
    return gensym(), axis
end

"An array if every axis counts from 1, and otherwise a dictionary. `declare` receives a name and the indices."
function declare_all(declare, name, axes...)
    element(at) = declare("$name[$(join(at, ','))]", at...)
    all(axis -> axis isa AbstractUnitRange && first(axis) == 1, axes) &&
        return Term[element(at) for at in Iterators.product(axes...)]
    return Dict((length(at) == 1 ? only(at) : at) => element(at) for at in Iterators.product(axes...))
end

"""
    @variable(f, x)
    @variable(f, x >= 0)
    @variable(f, 0 <= x[i = 1:3, 1:2] <= limits[i], Int)
    @variable(f, x[["north", "south"]], Bin)

Declares a real, an integer (`Int`) or a Boolean (`Bin`), and binds it to its name. Axes that count from 1 give an
array, and any other labels give a `Dict`.
"""
macro variable(f, declaration, kind=nothing)
    variable, lower, upper = split_bounds(declaration)
    target, axes... = Meta.isexpr(variable, :ref) ? variable.args : [variable]
    target isa Symbol ||
        throw(ArgumentError("@variable takes `x`, `x >= low`, `x <= high` or `low <= x <= high`, not `$declaration`"))
    isnothing(kind) || haskey(TYPES, kind) || throw(ArgumentError("@variable takes `Int` or `Bin`, not `$kind`"))
    declare = :(add_variable!(formula, label, $(get(TYPES, kind, Float64)); lower=$(esc(lower)), upper=$(esc(upper))))
    pairs = map(split_axis, axes)
    indices, values = esc.(first.(pairs)), esc.(last.(pairs))
    made = isempty(axes) ? declare : :(declare_all((label, $(indices...)) -> $declare, label, $(values...)))
    return :($(esc(target)) = let formula = $(esc(f)), label = $(String(target))
        $made
    end)
end

"Replaces `&&`, `||` and chains of comparisons, which need a plain truth value, by operators that build terms."
function without_branches(condition)
    if Meta.isexpr(condition, (:&&, :||))
        return Expr(:call, condition.head == :&& ? (&) : (|), map(without_branches, condition.args)...)
    elseif Meta.isexpr(condition, :call, 2) && condition.args[1] == :!
        return Expr(:call, :!, without_branches(condition.args[2]))
    elseif Meta.isexpr(condition, :comparison)
        operands, relations = condition.args[1:2:end], condition.args[2:2:end]
        names = [gensym() for _ in operands]
        links = Expr.(:call, relations, names[1:end-1], names[2:end])
        return Expr(:let, Expr(:block, Expr.(:(=), names, operands)...), Expr(:call, broadcast, &, links...))
    end
    return condition
end

"""
    @constraint(f, 0 < x < y && (b || y < 1))
    @constraint(f, [i = 1:9], x[i] < x[i + 1])

[`add_constraint!`](@ref) with `&&`, `||` and chains of comparisons, and once for each value of some indices.
"""
macro constraint(f, condition)
    return :(add_constraint!($(esc(f)), $(esc(without_branches(condition)))))
end

macro constraint(f, axes, condition)
    Meta.isexpr(axes, :vect) || throw(ArgumentError("@constraint takes indices such as `[i = 1:3]`, not `$axes`"))
    # An axis may depend on the indices before it, as in a nested loop.
    terms = foldr(map(split_axis, axes.args); init=without_branches(condition)) do (index, values), inner
        return :($(Iterators.flatten)($inner for $index in $values))
    end
    return :(add_constraint!($(esc(f)), $(esc(terms))))
end
