// Filters the level of a tank, which is never negative. Each reading extends the model, and an update solves it.
#include "table.hpp"

int main() {
    const double drift = 0.5, noise = 0.6;
    mpmi::Formula f;
    mpmi::Term level = f.constant(1.0);
    mpmi::Solution solution = f.solve();
    int step = 0;
    for (Row &row : read_table("gauge.csv")) {
        mpmi::Term previous = std::exchange(level, f.real("level[" + std::to_string(++step) + "]", 0));
        f.add_weight(normal(level, previous, drift) * normal(std::stod(row["reading"]), level, noise));
        solution = solution.update(f);
        std::printf("%s %.6g %.6g\n", level.name().c_str(), solution.mean(level).value(),
                    std::sqrt(solution.variance(level).value()));
    }
    std::printf("log Z: %.10g\n", solution.z().log_abs());
}
