# Handles, and the pacing of the garbage collector.
#
# The collector sees a few bytes of a solution that may hold megabytes, so left to itself it would run far too seldom.
# The library does not tell a handle's size, but it cannot fill memory faster than it works. So the package counts the
# time spent in the library, and asks for a collection when that is a fixed multiple of what the last one took. The
# dropped handles then hold a bounded amount of memory, and the collections take a bounded share of the time.

"An object that owns its `pointer`. A call that is given the object itself keeps it alive."
abstract type Handle end

Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer
Base.broadcastable(handle::Handle) = Ref(handle)

"After `finalize`, the pointer is NULL, which the library refuses."
function own(free::F, handle::Handle) where {F}
    return finalizer(handle) do dead
        free(dead.pointer)
        dead.pointer = C_NULL
    end
end

"Each kind of collection takes about a twentieth of the time."
const WORK_PER_COLLECTION = 20

"About what a constructor takes, in nanoseconds. Timing each one would cost too much."
const CONSTRUCTOR_WORK = 1_000

"The nanoseconds spent in the library so far."
const WORK = Threads.Atomic{UInt64}(0)

"When the next collection of one kind is due. Threads work side by side, so the clock must agree."
mutable struct Schedule
    const full::Bool
    const least_cost::UInt64
    @atomic last_cost::UInt64
    @atomic work::UInt64
    @atomic clock::UInt64
end

Schedule(full, least_cost) = Schedule(full, least_cost, least_cost, WORK_PER_COLLECTION * least_cost, 0)

# Only a full collection frees a handle that has lived through an earlier one. The least costs, in nanoseconds, are
# about those of a small process.
const SCHEDULES = (Schedule(true, 50_000_000), Schedule(false, 1_000_000))

count_work(nanoseconds) = Threads.atomic_add!(WORK, UInt64(nanoseconds))

"Runs before a new handle is made, when those of a loop's last round are already garbage."
function collect_if_due()
    for schedule in SCHEDULES
        due = @atomic schedule.work
        WORK[] >= due && time_ns() >= (@atomic schedule.clock) || continue
        # One thread wins, and the others go on.
        (@atomicreplace schedule.work due => WORK[] + WORK_PER_COLLECTION * schedule.least_cost).success || continue
        # This leaves out the finalizers. Their time grows with the pause, so it would make each pause longer.
        cost = max(round(UInt64, 1e9 * @timed(GC.gc(schedule.full)).gctime), schedule.least_cost)
        # One slow collection, as after compiling, says little about the next.
        pause = WORK_PER_COLLECTION * min(cost, @atomicswap schedule.last_cost = cost)
        @atomic schedule.work = WORK[] + pause
        @atomic schedule.clock = time_ns() + pause
    end
end
