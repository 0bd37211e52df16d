# Living in a Julia process: signals, tasks, threads and the garbage collector.

"Exact mode never finishes it, as its messages double in size at each link."
function endless_chain()
    f = Formula()
    @variable(f, 0 <= x[1:200] <= 1)
    @constraint(f, [i = 1:199], -100 // (1301 + i) < x[i+1] - x[i] < 100 // (1009 + i))
    return f
end

@testset "limits and callbacks stop a solve" begin
    f = endless_chain()
    @test failure(() -> solve(f; exact=true, progress=_ -> false)) == :cancelled
    @test failure(() -> solve(f; exact=true, time_limit=0.2, progress=_ -> nothing)) == :time_limit
    @test failure(() -> solve(f; exact=true, memory_limit=1 << 18)) == :memory_limit
    @test_throws DivideError solve(f; exact=true, progress=_ -> 1 ÷ 0)
end

@testset "Ctrl-C stops a solve, and leaves the formula usable" begin
    f, senders = endless_chain(), []
    send(_) = isempty(senders) ? push!(senders, run(`sh -c "kill -INT $(getpid())"`; wait=false)) : nothing
    Base.exit_on_sigint(false)
    @test_throws InterruptException solve(f; exact=true, time_limit=60, progress=send)
    Base.exit_on_sigint(!isinteractive())
    @test integral(solve(f)) > 0
end

@testset "each task gets its own failure" begin
    f = endless_chain()
    function caught(call)
        try
            call()
        catch error
            yield()
            return error
        end
    end
    lookups = [Threads.@spawn [caught(() -> f["task $task"]).message for _ in 1:50] for task in 1:8]
    @test all(all(contains("`task $task`"), fetch(lookups[task])) for task in 1:8)

    # These callbacks yield inside the library's frames, so the calls on a thread interleave.
    stop(task) = _ -> (sleep(0.01); iseven(task) ? false : throw(KeyError(task)))
    errors = fetch.([Threads.@spawn caught(() -> solve(f; exact=true, progress=stop(task))) for task in 1:4])
    @test errors[[1, 3]] == KeyError.([1, 3]) && all(error -> error.status == :cancelled, errors[[2, 4]])
end

@testset "threads share a formula and a solution" begin
    f = parse(Formula, TRIANGLE)
    solution = solve(f; exact=true)
    @test fetch.([Threads.@spawn probability(solution, f["y"] < k // 16) for k in 1:16]) == ((1:16) .// 16) .^ 2
end

Sys.isunix() && Threads.nthreads() > 1 && @testset "the collector runs while another thread is in the library" begin
    # The reader waits inside the library for text that comes only after a collection.
    mktempdir() do folder
        pipe = joinpath(folder, "pipe")
        run(`mkfifo $pipe`)
        reader = Threads.@spawn read(pipe, Formula)
        descriptor = @ccall gc_safe=true open(pipe::Cstring, Base.Filesystem.JL_O_WRONLY::Cint)::Cint
        GC.gc()
        writer = fdio(descriptor, true)
        write(writer, TRIANGLE)
        close(writer)
        @test length(variables(fetch(reader))) == 2
    end
end

@testset "a loop of solves frees its solutions as it goes" begin
    # These rounds allocate too little in Julia to start a collection by themselves.
    function any_is_freed(f, rounds)
        GC.gc()
        freed = Threads.Atomic{Bool}(false)
        return any(1:rounds) do _
            finalizer(_ -> freed[] = true, solve(f; threads=1))
            return freed[]
        end
    end
    f = Formula()
    @variable(f, 0 <= x[1:500] <= 1)
    @constraint(f, -0.3 .< diff(x) .< 0.3)
    @test any_is_freed(f, 1000)
end

@testset "a handle outlives its sources, and is refused once it is freed" begin
    marginal = let f = parse(Formula, TRIANGLE)
        belief(solve(f; exact=true, progress=_ -> true), f["y"])
    end
    GC.gc()
    @test cdf(deepcopy(marginal), 0.5) == 1//4
    finalize(marginal)
    @test_throws "NULL" cdf(marginal, 0.5)
end

@testset "a missing library is told plainly" begin
    withenv("MPMI_LIBRARY" => joinpath(@__DIR__, "absent.so")) do
        @test_throws r"Run `make`.*absent.so cannot be loaded"s MPMI.C.__init__()
    end
    withenv("MPMI_LIBRARY" => Base.libm_name) do
        @test_throws "lacks mpmi_" MPMI.C.__init__()
    end
end
