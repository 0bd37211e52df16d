# What a solution answers, against closed forms.

using Random: Xoshiro

triangle = parse(Formula, TRIANGLE)
x, y = variables(triangle)
exactly = solve(triangle; exact=true)

@testset "moments of a triangle" begin
    @test (mean(exactly, y), var(exactly, y), std(exactly, y)) == (2//3, 1//18, Float64(sqrt(big(1) / 18)))
    @test (moment(exactly, y, 3), central_moment(exactly, x, 3), expectation(exactly, x * y)) == (2//5, 1//135, 1//4)
    @test mean(exactly, [x y]) == [1//3 2//3] && var(exactly, [x, y]) == [1//18, 1//18]
    @test mean(exactly, [x + y, x < 1//2]) == [1, 3//4]
    @test cov(exactly, [x, y]) == [2 1; 1 2] .// 36
    @test density(exactly, [0.25, 0.5]) == 2
    @test (guarantee(exactly), guarantee(solve(triangle))) == (:exact, :bounded)
end

@testset "belief of a triangle" begin
    marginal = belief(exactly, y)
    @test (breakpoints(marginal), coefficients(marginal, 1), support(marginal)) == ([0, 1], [0, 1], (0, 1))
    @test (density(marginal, 0.25), cdf.(marginal, [0.5, 3])) == (1//2, [1//4, 1])
    @test density(marginal, [0.1 0.2; 0.3 0.4]) ≈ [0.2 0.4; 0.6 0.8]
    @test [quantile(exactly, y, [0.25, 0.81]); median(exactly, y); mode(marginal)] ≈ [0.5, 0.9, sqrt(0.5), 1]
    @test masses(belief(exactly, max(y, 1//2))) == [1//2 => 1//4]
    @test_throws BoundsError coefficients(marginal, 2)
end

@testset "evidence" begin
    @test integral(given(exactly, [y < 1//2, x < 1//4])) == 3//32
    @test mean(observe(exactly, y => 0.5), x) == 1//4
    @test mean(observe(exactly, y => 1//3), x) == 1//6
    @test mean(observe(exactly, y - x => 1//3, y => 0.5), x) == 1//6
    @test failure(() -> mean(given(exactly, y < -1), x)) == :undefined
    @test_throws DimensionMismatch observe(exactly, x => [0.1, 0.2])
    @test_throws "row 2 is missing" observe(exactly, [x, y] => [0.1, missing])
end

@testset "updates and gradients follow a parameter" begin
    f = parse(Formula, TRIANGLE)
    before = given(solve(f; exact=true), f["y"] < 1//2)
    p = add_parameter!(f, "p", 4)
    add_weight!(f, p^2)
    @test (integral(update(before, f)), gradient(update(before, f)), integral(before)) == (2, [1//2], 1//8)
    @test gradient(solve(set_parameter!(f, p, 1//3); exact=true)) == [6]
    @test name.(parameters(solve(f))) == ["p"]
end

@testset "float mode keeps what a float cannot hold" begin
    f = add_weight!(parse(Formula, TRIANGLE), 2 // big(10)^1000)
    z = integral(solve(f); full=true)
    @test z.value == 0 && z.error <= 1e-9
    @test log_integral(solve(f)) == z.log_abs ≈ -1000log(10)
    @test z.decimal ≈ big"1e-1000" rtol = 1e-9
    @test repr(solve(f; exact=true)) == "Solution with Z = 1e-1000 over 2 variables"
end

@testset "samples" begin
    samples = rand(Xoshiro(1), exactly, 2000)
    # The standard error is 0.005.
    @test vec(mean(samples; dims=2)) ≈ [1 / 3, 2 / 3] atol = 0.025
    @test all(0 .< samples[1, :] .< samples[2, :] .< 1)
    @test rand(Xoshiro(1), exactly, 3) == samples[:, 1:3] != rand(Xoshiro(2), exactly, 3)
    seeded = rand(exactly, 5; seed=7)
    @test rand(exactly, y, 3; seed=7, first=2) == seeded[2, 3:5]
    @test rand(exactly, [y x], 5; seed=7) == reshape(seeded[[2, 1], :], 1, 2, 5)
    @test (rand(exactly; seed=7), rand(exactly, x; seed=7)) == (seeded[:, 1], seeded[1])
    @test rand(exactly, Dict(:y => y), 5; seed=7) == Dict(:y => seeded[2, :])
    @test rand(exactly, Dict(:y => y); seed=7) == Dict(:y => seeded[2, 1])
    @test_throws "no variable" rand(exactly, x + y)
end

@testset "a summary has NaN for a moment that does not exist" begin
    f = Formula()
    @variable(f, wide)
    @variable(f, 1 <= die <= 6, Int)
    add_weight!(f, cauchy(wide, 1, 2))
    table = NamedTuple(summarize(solve(f); quantiles=[0.75]))
    @test keys(table) == (:name, :mean, :std, Symbol("75%")) && table.name == ["wide", "die"]
    @test all(isapprox.([table.mean table.std table[4]], [NaN NaN 3; 3.5 sqrt(35 / 12) 5]; nans=true))
    @test failure(() -> summarize(given(exactly, y < -1))) == :undefined
end

@testset "handles print their main facts" begin
    @test repr(triangle) == "Formula with 2 variables"
    @test repr(exactly) == "Solution with Z = 1/2 over 2 variables"
    @test repr(belief(exactly, y)) == "Belief of y: median 0.707107, 90% from 0.223607 to 0.974679"
    f = Formula()
    add_variable!(f, "<x>\a"; lower=0, upper=12)
    table = summarize(solve(f); quantiles=[0.5])
    @test repr(table) == "name   mean     std  50%\n<x>\\a     6  3.4641    6"
    @test occursin("<tr><td>&lt;x>\\a</td><td>6</td><td>3.4641</td><td>6</td></tr>", repr("text/html", table))
end
