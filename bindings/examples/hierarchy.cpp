// Laboratories read one sample, each with a known error and an unknown bias. Their levels scatter about the truth.
#include "table.hpp"

int main() {
    mpmi::Formula f;
    mpmi::Term truth = f.real("truth"), spread = f.real("spread", 0);
    f.add_weight(normal(truth, 10, 10) * exponential(spread, 0.5));
    for (Row &row : read_table("labs.csv")) {
        mpmi::Term level = f.real("level[" + row["lab"] + "]");
        f.add_weight(normal(level, truth, spread));
        f.add_weight(normal(std::stod(row["reading"]), level, std::stod(row["error"])));
    }

    mpmi::Solution solution = f.solve();
    print_summary(solution);
    std::printf("log Z: %.10g\n", solution.z().log_abs());
}
