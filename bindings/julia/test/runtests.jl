# julia --project=bindings/julia bindings/julia/test/runtests.jl

using MPMI
using Test

const ROOT = normpath(@__DIR__, "..", "..", "..")
const TRIANGLE = """
    (declare-const x Real) (declare-const y Real) (assert (< 0 x y 1)) (define-fun query () Bool (< y 0.5))"""

"The status with which a call fails, or `nothing`."
function failure(call)
    try
        call()
        return nothing
    catch error
        error isa MPMIError || rethrow()
        return error.status
    end
end

println("Testing against ", MPMI.C.libmpmi, " on ", Threads.nthreads(), " thread(s)")
@testset "MPMI" begin
    include("building.jl")
    include("densities.jl")
    include("queries.jl")
    include("hosting.jl")
    # The header and the manual are not part of the package.
    isfile(joinpath(ROOT, "include", "mpmi.h")) && include("checkout.jl")
end
