# Filters the level of a tank, which is never negative. Each reading extends the model, and an update solves it.
using DelimitedFiles, MPMI, Printf

function track(readings; drift=0.5, noise=0.6)
    f = Formula()
    level, solution = Term(1), solve(f)
    for (step, reading) in enumerate(readings)
        previous, level = level, add_variable!(f, "level[$step]"; lower=0)
        add_weight!(f, normal(level, previous, drift) * normal(reading, level, noise))
        solution = update(solution, f)
        @printf "%s %.6g %.6g\n" level mean(solution, level) std(solution, level)
    end
    return solution
end

@printf "log Z: %.10g\n" log_integral(track(readdlm("gauge.csv"; skipstart=1)))
