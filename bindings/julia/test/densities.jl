# Smooth functions and densities, against their integrals over [0, 1].

@testset "functions and densities have their integrals" begin
    f = Formula()
    @variable(f, 0 <= x <= 1)
    # erf(1 / sqrt(2)) and erf(1), from Abramowitz and Stegun's tables 26.1 and 7.1.
    within_one_deviation, erf_of_one = 0.682689492137086, 0.8427007929
    cases = [
        exp(x) + ℯ^x + expm1(x) => 3ℯ - 4,
        log1p(x) => log(4) - 1,
        sqrt(x) * x^1.5 + x^(1//2) => 1,
        2^x + inv(1 + x) => 1 / log(2) + log(2),
        sin(x) + 2cos(x) => 1 - cos(1) + 2sin(1),
        sigmoid(x) => log((1 + ℯ) / 2),
        lgamma(x + 2) => log(2π) / 2 + 2log(2) - 2,
        erf(x) => erf_of_one + (1 / ℯ - 1) / sqrt(π),
        normal_cdf(x, 1, 1) => (1 - within_one_deviation) / 2 + (1 - exp(-1 / 2)) / sqrt(2π),
        normal(x, 0, 1) => within_one_deviation / 2,
        lognormal(x, -2, 2) => (1 + within_one_deviation) / 2,
        exponential(x, 2) => 1 - exp(-2),
        gamma(x, 2, 3) => 1 - 4exp(-3),
        inverse_gamma(x, 2, 3) => 4exp(-3),
        weibull(x, 2, 3) => 1 - exp(-1 / 9),
        x * beta(x, 2, 3) => 2 / 5,
        laplace(x, 0, 2) => (1 - exp(-1 / 2)) / 2,
        logistic(x, 0, 1) => ℯ / (1 + ℯ) - 1 / 2,
        cauchy(x, 0, 2) => atan(1 / 2) / π,
        student(x, 1, 0, 2) => atan(1 / 2) / π,
        uniform(x, 0, 4) => 1 / 4,
        poisson(1, x) => 1 - 2 / ℯ,
        binomial(1, 3, x) => 1 / 4,
        negative_binomial(0, x, 2) => 2 / 3,
    ]
    solution = solve(f)
    @testset "case $number" for (number, (term, expected)) in enumerate(cases)
        @test expectation(solution, term) ≈ expected
    end
end

@testset "functions of numbers are numbers" begin
    @test normal.([0, 1], 0, 1) ≈ exp.([0, -1 / 2]) / sqrt(2π)
    @test uniform(1, 0, 3) == 1//3
    @test log(normal(100, 0, 1)) ≈ -5000 - log(2π) / 2 rtol = 1e-12
end
