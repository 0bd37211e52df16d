# How rain and fertiliser bear on a crop. The priors are flat in the coefficients and in the logarithm of the noise.
using DelimitedFiles, MPMI

rain, fertiliser, crop = eachcol(readdlm("crops.csv", ','; skipstart=1))

f = Formula()
@variable(f, intercept)
@variable(f, slope[[:rain, :fertiliser]])
@variable(f, noise >= 0)
add_weight!(f, 1 / noise)
add_weight!(f, @. normal(crop, intercept + slope[:rain] * rain + slope[:fertiliser] * fertiliser, noise))

solution = solve(f)
println(summarize(solution))
println("log Z: ", round(log_integral(solution); sigdigits=10))
