# Base's operators and functions on terms, and on arrays of them.

compute(constructor::F, operands::Vararg{Operand,N}) where {F,N} = apply(constructor, number_id, operands...)

compare(a, relation, b) = within(f -> make(C.mpmi_compare, f, number_id(f, a), relation, number_id(f, b)), (a, b))

equal(a, b) = is_bool(a) && is_bool(b) ? apply(C.mpmi_iff, id, a, b) : compare(a, C.MPMI_EQ, b)

for (A, B) in ((Term, Term), (Term, Real), (Real, Term))
    @eval begin
        Base.:+(a::$A, b::$B) = compute(C.mpmi_add, a, b)
        Base.:-(a::$A, b::$B) = compute(C.mpmi_sub, a, b)
        Base.:*(a::$A, b::$B) = compute(C.mpmi_mul, a, b)
        Base.:/(a::$A, b::$B) = compute(C.mpmi_div, a, b)
        Base.:^(a::$A, b::$B) = compute(C.mpmi_pow_real, a, b)
        Base.:<(a::$A, b::$B) = compare(a, C.MPMI_LT, b)
        Base.:<=(a::$A, b::$B) = compare(a, C.MPMI_LE, b)
        Base.:(==)(a::$A, b::$B) = equal(a, b)
        Base.min(a::$A, b::$B) = combine(C.mpmi_min, number_id, (a, b))
        Base.max(a::$A, b::$B) = combine(C.mpmi_max, number_id, (a, b))
        Base.fld(a::$A, b::$B) = floor(a / b)
        Base.mod(a::$A, b::$B) = a - b * fld(a, b)
    end
end

for (A, B) in ((Term, Term), (Term, Bool), (Bool, Term))
    @eval begin
        Base.:&(a::$A, b::$B) = combine(C.mpmi_and, id, (a, b))
        Base.:|(a::$A, b::$B) = combine(C.mpmi_or, id, (a, b))
        Base.xor(a::$A, b::$B) = apply(C.mpmi_xor, id, a, b)
    end
end

function Base.:^(base::Term, exponent::Integer)
    0 <= exponent <= typemax(UInt32) || return compute(C.mpmi_pow_real, base, exponent)
    return within(f -> make(C.mpmi_pow, f, number_id(f, base), exponent), (base,))
end
Base.:^(base::Term, exponent::Rational) = compute(C.mpmi_pow_real, base, exponent)
Base.:^(::Irrational{:ℯ}, exponent::Term) = exp(exponent)

Base.:-(a::Term) = compute(C.mpmi_neg, a)
Base.:!(a::Term) = apply(C.mpmi_not, id, a)
Base.:~(a::Term) = !a
Base.abs(a::Term) = compute(C.mpmi_abs, a)
Base.floor(a::Term) = compute(C.mpmi_floor, a)
Base.exp(a::Term) = compute(C.mpmi_exp, a)
Base.log(a::Term) = compute(C.mpmi_log, a)
Base.sqrt(a::Term) = compute(C.mpmi_sqrt, a)
Base.sin(a::Term) = compute(C.mpmi_sin, a)
Base.cos(a::Term) = compute(C.mpmi_cos, a)
Base.ceil(a::Term) = -floor(-a)
Base.abs2(a::Term) = a^2
Base.log1p(a::Term) = log(1 + a)
Base.expm1(a::Term) = exp(a) - 1
Base.clamp(a::Term, low::Operand, high::Operand) = min(max(a, low), high)
Base.conj(a::Term) = a
Base.real(a::Term) = a

function Base.ifelse(condition::Term, a::Operand, b::Operand)
    return within(f -> make(C.mpmi_ite, f, id(f, condition), alike_ids(f, (a, b))...), (condition, a, b))
end

"""
    lookup(table, indices...)

`table[indices...]`, where an index may be a term. The support must keep it within the table.
"""
function lookup(table::AbstractArray{<:Any,N}, indices::Vararg{Operand,N}) where {N}
    index, axis = indices[N], axes(table, N)
    entry(position) = N == 1 ? table[position] : lookup(selectdim(table, N, position), Base.front(indices)...)
    index isa Term || return entry(index)
    entries = map(entry, axis)
    return within(Iterators.flatten(((index,), entries))) do f
        return make(C.mpmi_select, f, number_id(f, index - first(axis)), length(entries), alike_ids(f, entries))
    end
end

# One term over all elements, where Base would build one for each.
for (reduction, constructor, convert) in (
    (:sum, C.mpmi_sum, number_id), (:count, C.mpmi_sum, number_id), (:prod, C.mpmi_product, number_id),
    (:minimum, C.mpmi_min, number_id), (:maximum, C.mpmi_max, number_id),
    (:all, C.mpmi_and, id), (:any, C.mpmi_or, id),
)
    @eval function Base.$reduction(terms::AbstractArray{Term}; dims=:, init=nothing)
        reduce(part) = combine($constructor, $convert, isnothing(init) ? part : Term[init; vec(part)])
        return dims isa Colon ? reduce(terms) : mapslices(reduce, terms; dims)
    end
end
