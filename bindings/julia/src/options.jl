# Options, and the running of long calls.
#
# No exception may pass through the library's frames. So Ctrl-C is held back for the length of a call, and let in only
# inside the progress callback, which catches it, cancels the call, and has it thrown again afterwards.

"The C options, with the user's callback. Solutions and beliefs keep them alive, as their queries run it too."
mutable struct Options <: Handle
    pointer::Ptr{Cvoid}
    const exact::Bool
    const progress::Any
end

"The key under which a task keeps what its callback has caught."
const CAUGHT = :mpmi_caught

function report_progress(address::Ptr{Cvoid}, done::Float64)::Bool
    progress = (unsafe_pointer_to_objref(address)::Options).progress
    try
        return reenable_sigint(() -> isnothing(progress) || invokelatest(progress, done) !== false)
    catch error
        get!(task_local_storage(), CAUGHT, error)
        return false
    end
end

function Options(; exact::Bool=false, tolerance=nothing, threads=0, simd::Bool=true, time_limit=Inf, memory_limit=0,
                 progress=nothing)
    options = own(C.mpmi_options_free, Options(C.mpmi_options_new(), exact, progress))
    check(C.mpmi_options_set_exact(options, exact))
    isnothing(tolerance) || check(C.mpmi_options_set_tolerance(options, tolerance))
    check(C.mpmi_options_set_threads(options, threads))
    check(C.mpmi_options_set_simd(options, simd))
    check(C.mpmi_options_set_time_limit(options, time_limit))
    check(C.mpmi_options_set_memory_limit(options, memory_limit))
    callback = @cfunction(report_progress, Bool, (Ptr{Cvoid}, Float64))
    check(C.mpmi_options_set_progress(options, callback, pointer_from_objref(options)))
    return options
end

"Makes a call that may run the progress callback."
function run_long(call::F, arguments...) where {F}
    task, start = current_task(), time_ns()
    was_sticky = task.sticky
    failure = disable_sigint() do
        # A callback that yields must come back on the thread whose state the library's frames hold.
        task.sticky = true
        try
            status = call(arguments...)
            return pop!(task_local_storage(), CAUGHT, status == C.MPMI_OK ? nothing : last_error())
        finally
            task.sticky = was_sticky
            count_work(time_ns() - start)
        end
    end
    return isnothing(failure) ? nothing : throw(failure)
end

"Makes such a call, whose last argument receives a pointer. The handle exists first, so no exception can lose that."
function create!(handle::Handle, call::F, arguments...) where {F}
    collect_if_due()
    run_long() do
        pointer = Ref(C_NULL)
        status = call(arguments..., pointer)
        handle.pointer = pointer[]
        return status
    end
    return handle
end

"A handle that is read at once, and has no type of its own."
mutable struct Temporary <: Handle
    pointer::Ptr{Cvoid}
end

function with_temporary(use, free, call, arguments...)
    handle = create!(own(free, Temporary(C_NULL)), call, arguments...)
    try
        return GC.@preserve handle use(handle)
    finally
        finalize(handle)
    end
end
