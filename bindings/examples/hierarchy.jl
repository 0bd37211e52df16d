# Laboratories read one sample, each with a known error and an unknown bias. Their levels scatter about the truth.
using DelimitedFiles, MPMI

table = readdlm("labs.csv", ','; skipstart=1)

f = Formula()
@variable(f, truth)
@variable(f, spread >= 0)
@variable(f, level[table[:, 1]])
add_weight!(f, normal(truth, 10, 10) * exponential(spread, 0.5))
for (lab, reading, error) in eachrow(table)
    add_weight!(f, normal(level[lab], truth, spread) * normal(reading, level[lab], error))
end

solution = solve(f)
println(summarize(solution))
println("log Z: ", round(log_integral(solution); sigdigits=10))
