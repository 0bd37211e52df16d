"""
The functions and constants of mpmi.h under their own names. A `Formula`, `Solution` or `Belief` passes as its handle.

Every call is `gc_safe`, so that other threads can collect garbage while it runs.
"""
module C

using Libdl: dlext, dlopen, dlsym

"The library in use. It is chosen when the package is loaded, and not when it is compiled."
libmpmi::String = ""

include("c_api.jl")

const FILE = Sys.iswindows() ? "mpmi.dll" : "libmpmi.$dlext"
const SONAME = "libmpmi.so.0"

"The places to try, in order. A checkout's own build goes before an installed library, as it fits the package."
function candidates()
    named = get(ENV, "MPMI_LIBRARY", "")
    isempty(named) || return [named]
    root = normpath(@__DIR__, "..", "..", "..")
    target = joinpath(root, get(ENV, "CARGO_TARGET_DIR", "target"))
    profiles = isfile(joinpath(root, "include", "mpmi.h")) ? ["release", "debug"] : String[]
    return [[joinpath(target, profile, FILE) for profile in profiles]; SONAME; FILE]
end

"Why a library will not do, or `nothing` if it will."
function objection(path)
    library = dlopen(path; throw_error=false)
    isnothing(library) && return "cannot be loaded"
    for symbol in names(C; all=true)
        if startswith(String(symbol), "mpmi_") && isnothing(dlsym(library, symbol; throw_error=false))
            return "lacks $symbol, so it is older than this package"
        end
    end
    return nothing
end

function __init__()
    tried = String[]
    for path in candidates()
        reason = objection(path)
        isnothing(reason) && return global libmpmi = path
        push!(tried, "\n  $path $reason")
    end
    error("MPMI.jl found no mpmi library. Run `make` or `make install` in mpmi's repository, ",
          "or set MPMI_LIBRARY to the library's path.", tried...)
end

end
