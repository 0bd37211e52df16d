# The library keeps the latest failure for each thread, and tasks share threads. So a failure is read straight after
# the call, before anything can yield.

"""
A call failed, and changed nothing. It has a `message`, and a `status`: `:invalid`, `:io`, `:unsupported`, `:unbounded`,
`:undefined`, `:inaccurate`, `:limit`, `:memory_limit`, `:time_limit`, `:cancelled` or `:internal`.
"""
struct MPMIError <: Exception
    status::Symbol
    message::String
end

Base.showerror(io::IO, error::MPMIError) = print(io, "MPMIError (", error.status, "): ", error.message)

const STATUSES = Dict(
    C.MPMI_INVALID => :invalid,
    C.MPMI_IO => :io,
    C.MPMI_UNSUPPORTED => :unsupported,
    C.MPMI_UNBOUNDED => :unbounded,
    C.MPMI_UNDEFINED => :undefined,
    C.MPMI_INACCURATE => :inaccurate,
    C.MPMI_LIMIT => :limit,
    C.MPMI_MEMORY_LIMIT => :memory_limit,
    C.MPMI_TIME_LIMIT => :time_limit,
    C.MPMI_CANCELLED => :cancelled,
    C.MPMI_INTERNAL => :internal,
)

"A later library may have further statuses."
last_error() = MPMIError(get(STATUSES, C.mpmi_last_status(), :unknown), unsafe_string(C.mpmi_last_error()))

check(status) = status == C.MPMI_OK ? nothing : throw(last_error())

"Makes a quick call whose last argument is an output of this type."
function output(::Type{T}, call::F, arguments...) where {T,F}
    result = Ref{T}()
    check(call(arguments..., result))
    return result[]
end

"Makes a quick call that gives a string, which lives only as long as its owner."
output_string(call, owner, arguments...) = GC.@preserve owner unsafe_string(output(Cstring, call, owner, arguments...))

output_strings(owner, count, item) = String[output_string(item, owner, index - 1) for index in 1:count(owner)]
