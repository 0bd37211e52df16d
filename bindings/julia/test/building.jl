# Terms, arrays, macros and files, against closed forms and against what Julia computes from numbers.

using LinearAlgebra: dot
using SparseArrays: sparse

@testset "operators on terms mean what they mean on numbers" begin
    values = Rational{BigInt}[1//2 -5//4 2; 4 1//4 -1//2]
    matrix = [1 0; 2 -3; 1//2 1]
    habits = [
        x -> +x[1] - 2x[2] + x[3] / 4 * x[4] - x[5]^2 + abs(x[6])^3 + abs2(x[1]) + 2 \ x[2] + x[4]^-1,
        x -> [0.5 - x[1], big(3) * x[2], big(0.25) + x[3], Float32(2) * x[4], true * x[5], (2^60 + 1) * x[6]],
        x -> [x[1] < 1, 1 <= x[2], x[3] > x[4], x[5] >= 3, x[1] == 1//2, x[1] != x[2], (x[1] < 0) == (x[2] < 0)],
        x -> [(x[1] > 0) & (x[3] > 0), false | (x[2] > 0), (x[1] > 0) ⊻ true, !(x[1] > 0), (x[1] > 0) + (x[2] > 0)],
        x -> [floor(x[3]), ceil(x[3]), fld(x[4], -1//3), mod(x[3], 2), mod(x[4], -2)],
        x -> [min(x[1], 0), max(1, x[2], x[3])],
        x -> ifelse.(x .> 0, x, 7) .+ clamp.(x, 0, 1) .* (0 .< x .< 1),
        x -> matrix * x .<= [1, 0, 2],
        x -> x * x' + x * matrix,
        x -> [matrix * x[:, 1]; sparse(matrix) * x[:, 2]; dot(x[1, :], [1, 2, 3]); x[:, 1]' * x[:, 2]],
        x -> [sum(x), prod(x), minimum(x), maximum(x), mean(x), sum(x[1:0]), sum(x; init=3), sum(abs2, x)],
        x -> [count(x .> 0), all(x .> -2), any(x .> 5), sum(x[i] for i in 1:3), zero(x[1]), one(x[1])],
        x -> [sum(x; dims=1); maximum(x; dims=1); diff(cumsum(x; dims=1); dims=1)],
    ]
    f = Formula()
    @variable(f, values[i, j] - 1//16 <= x[i = 1:2, j = 1:3] <= values[i, j] + 1//16)
    solution = observe(solve(f; exact=true), x => values)
    @testset "habit $number" for (number, habit) in enumerate(habits)
        @test expectation(solution, habit(x)) == habit(values)
    end
end

@testset "the paper's example has Z = 73/24" begin
    f = Formula()
    @variable(f, 0 <= x <= 2)
    @variable(f, 2 >= y >= 0)
    @variable(f, b, Bin)
    @constraint(f, x + y < 2 && (b || x > 1))
    add_weight!(f, x * y * ifelse(x > 1, 2, 1) * ifelse(b, 3, 1))
    @test integral(solve(f; exact=true))::Rational{BigInt} == 73//24
    @test integral(solve(f))::Float64 ≈ 73 / 24
end

@testset "macros declare arrays, labels and chains" begin
    f = Formula()
    @variable(f, 0 <= x[1:4])
    @constraint(f, [i = 1:3, j in i+1:4], x[i] < x[j])
    @constraint(f, !(x[4] > 1 || x[4] < -1))
    @variable(f, 1 <= die[["red", "blue"]] <= 6, Int)
    @constraint(f, 1 < die["red"] < die["blue"] <= 4)
    @variable(f, coin[0:1, [:a]], Bin)
    @variable(f, 1//3 <= y[1:2] <= 1)
    @constraint(f, 0 .< y .< 2//3)
    @test integral(solve(f; exact=true)) == 1//24 * 3 * 4 * 1//9
    @test name.([x[2], die["blue"], coin[0, :a]]) == ["x[2]", "die[blue]", "coin[0,a]"]
    @test mean(solve(f; exact=true), die) == Dict("red" => 7//3, "blue" => 11//3)
    @test_throws "takes `x`" @macroexpand @variable(f, 0 < z)
    @test_throws "`Int` or `Bin`" @macroexpand @variable(f, z, Real)
end

@testset "tables are indexed from 1" begin
    f = Formula()
    @variable(f, 1 <= row <= 2, Int)
    @variable(f, 1 <= column <= 3, Int)
    table = [1 2 3; 4 5 6]
    add_weight!(f, lookup(table, row, column))
    solution = solve(f; exact=true)
    @test probability(solution, (row .== 1:2) .& (column .== (1:3)')) == table .// 21
    @test expectation(solution, [lookup(table, 2, column), lookup([true, false], row)]) == [109//21, 6//21]
end

@testset "terms are keys, and constants need no formula" begin
    f = Formula()
    @variable(f, 0 <= x <= 1)
    @test Dict(x => 1, x + 1 => 2)[f[:x] + 1] == 2
    @test iszero(x - x) && !iszero(x) && isone(one(x))
    @test repr([x, x + 1, x < 1//2, 2, π]) == "Term[x, <Real term>, <Bool term>, 2, π]"
    @test mean(solve(f; exact=true), (zeros(Term, 2) .+ [1//3, 2]) .* x) == [1//6, 1]
    @test isempty(detect_ambiguities(MPMI))
end

@testset "a bad call throws, and changes nothing" begin
    f = Formula()
    @variable(f, 0 <= x <= 2)
    foreign = add_variable!(Formula(), "y")
    @test_throws "Bool" add_constraint!(f, [x < 1, x])
    @test_throws "belong" add_weight!(f, [5, foreign])
    @test_throws "belong" x + foreign
    @test_throws "finite" add_parameter!(f, "p", NaN)
    @test_throws "already" @variable(f, x)
    @test_throws "not an interval" @variable(f, 1 <= z <= 0)
    @test_throws "row 2 is missing" add_weight!(f, normal.([1, missing], x, 1))
    @test_throws "row 3 is missing" add_constraint!(f, x .< [1, 1, missing])
    @test_throws ArgumentError add_variable!(f, "a\0b")
    @test_throws TypeError 0 < x < 1
    @test_throws MethodError solve(f; exactly=true)
    @test failure(() -> f["nothing"]) == failure(() -> solve(f; tolerance=2)) == :invalid
    @test (integral(solve(f; exact=true)), length(variables(f)), length(parameters(f))) == (2, 1, 0)
end

@testset "files are read, written, reduced and explained" begin
    f = parse(Formula, TRIANGLE)
    add_weight!(f, Term(f, "(* 3 y)"))
    add_query!(f, :left, f["x"] < 1//2)
    g = mktempdir() do folder
        path = joinpath(folder, "model.smt2")
        @test failure(() -> read(path, Formula)) == :io
        write(path, f)
        return read(path, Formula)
    end
    @test probability(solve(g; exact=true), queries(g)) == Dict("query" => 1//8, "left" => 11//16)
    @test integral(solve(unweighted(g); exact=true)) == 1
    @test sort(explain(g).reals) == name.(variables(g)) == ["x", "y"]
end

@testset "a copy is independent" begin
    f = parse(Formula, TRIANGLE)
    g, h, y = copy(f), deepcopy((f, f["y"]))...
    add_weight!(g, 4)
    @constraint(h, y < 1//2)
    @test integral.(solve.([f, g, h]; exact=true)) == [1//2, 2, 1//8]
end

@testset "point masses count behind their switch" begin
    f = Formula()
    @variable(f, 0 <= share[1:3] <= 1)
    @constraint(f, sum(share) == 1)
    solution = @test_logs (:warn, r"measure zero") solve(f; exact=true)
    @test integral(solution) == 0 && occursin("measure zero", only(warnings(solution)))
    @test_logs given(solution, share[1] < 1)
    @test integral(solve(set_point_masses!(f, true); exact=true)) == 1//2
end
