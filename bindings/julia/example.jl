# Calls mpmi from Julia, with finalizers that free the handles in whatever order the collector likes.
# It is meant to print "Z = 73/24" and "E[x] = 0.964...". A test holds each ccall against mpmi.h; Julia has not run it.

const libmpmi = "libmpmi"

const MPMI_OK = 0
const MPMI_LT = 1
const MPMI_GT = 6

function check(status)
    status == MPMI_OK || error(unsafe_string(ccall((:mpmi_last_error, libmpmi), Cstring, ())))
    return nothing
end

# Passing the Handle itself to ccall, and not its pointer, keeps it alive for the length of the call.
mutable struct Handle
    pointer::Ptr{Cvoid}
    Handle(pointer, free) = finalizer(handle -> free(handle.pointer), new(pointer))
end
Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer

free_formula(pointer) = ccall((:mpmi_formula_free, libmpmi), Cvoid, (Ptr{Cvoid},), pointer)
free_options(pointer) = ccall((:mpmi_options_free, libmpmi), Cvoid, (Ptr{Cvoid},), pointer)
free_solution(pointer) = ccall((:mpmi_solution_free, libmpmi), Cvoid, (Ptr{Cvoid},), pointer)
free_number(pointer) = ccall((:mpmi_number_free, libmpmi), Cvoid, (Ptr{Cvoid},), pointer)

new_formula() = Handle(ccall((:mpmi_formula_new, libmpmi), Ptr{Cvoid}, ()), free_formula)

# A failure in any of these surfaces in solve.
new_real(f, name, low, high) =
    ccall((:mpmi_real, libmpmi), UInt64, (Ptr{Cvoid}, Cstring, Float64, Float64), f, name, low, high)
new_bool(f, name) = ccall((:mpmi_bool, libmpmi), UInt64, (Ptr{Cvoid}, Cstring), f, name)
constant(f, value) = ccall((:mpmi_const, libmpmi), UInt64, (Ptr{Cvoid}, Float64), f, value)
multiply(f, a, b) = ccall((:mpmi_mul, libmpmi), UInt64, (Ptr{Cvoid}, UInt64, UInt64), f, a, b)
literal(f, terms, coefficients, relation, bound) =
    ccall((:mpmi_literal, libmpmi), UInt64, (Ptr{Cvoid}, UInt64, Ptr{UInt64}, Ptr{Float64}, Int32, Float64),
          f, length(terms), terms, coefficients, relation, bound)
add_clause(f, literals) =
    ccall((:mpmi_add_clause, libmpmi), Int32, (Ptr{Cvoid}, UInt64, Ptr{UInt64}), f, length(literals), literals)
add_literal_weight(f, condition, weight) =
    ccall((:mpmi_add_literal_weight, libmpmi), Int32, (Ptr{Cvoid}, UInt64, UInt64), f, condition, weight)

function solve(f; exact=false)
    options = Handle(ccall((:mpmi_options_new, libmpmi), Ptr{Cvoid}, ()), free_options)
    check(ccall((:mpmi_options_set_exact, libmpmi), Int32, (Ptr{Cvoid}, Bool), options, exact))
    solution = Ref{Ptr{Cvoid}}(C_NULL)
    check(ccall((:mpmi_solve, libmpmi), Int32, (Ptr{Cvoid}, Ptr{Cvoid}, Ref{Ptr{Cvoid}}), f, options, solution))
    return Handle(solution[], free_solution)
end

function z_text(solution)
    output = Ref{Ptr{Cvoid}}(C_NULL)
    check(ccall((:mpmi_solution_z, libmpmi), Int32, (Ptr{Cvoid}, Ptr{Float64}, Ref{Ptr{Cvoid}}),
                solution, C_NULL, output))
    number = Handle(output[], free_number)
    # The string belongs to the number, which must therefore outlive the copying.
    return GC.@preserve number unsafe_string(ccall((:mpmi_number_text, libmpmi), Cstring, (Ptr{Cvoid},), number))
end

function mean(solution, term)
    value = Ref{Float64}(NaN)
    check(ccall((:mpmi_solution_mean, libmpmi), Int32, (Ptr{Cvoid}, UInt64, Ref{Float64}, Ptr{Ptr{Cvoid}}),
                solution, term, value, C_NULL))
    return value[]
end

function main()
    f = new_formula()
    x, y, b = new_real(f, "x", 0, 2), new_real(f, "y", 0, 2), new_bool(f, "b")
    below = literal(f, [x, y], [1.0, 1.0], MPMI_LT, 2)
    right = literal(f, [x], [1.0], MPMI_GT, 1)
    add_clause(f, [below])
    add_clause(f, [b, right])
    add_literal_weight(f, below, multiply(f, x, y))
    add_literal_weight(f, right, constant(f, 2))
    add_literal_weight(f, b, constant(f, 3))

    solution = solve(f; exact=true)
    println("Z = ", z_text(solution))
    println("E[x] = ", mean(solution, x))
end

main()
