// How rain and fertiliser bear on a crop. The priors are flat in the coefficients and in the logarithm of the noise.
#include "table.hpp"

int main() {
    mpmi::Formula f;
    mpmi::Term intercept = f.real("intercept"), rain = f.real("slope[rain]"), fertiliser = f.real("slope[fertiliser]");
    mpmi::Term noise = f.real("noise", 0);
    f.add_weight(1 / noise);
    for (Row &row : read_table("crops.csv")) {
        mpmi::Term expected = intercept + rain * std::stod(row["rain"]) + fertiliser * std::stod(row["fertiliser"]);
        f.add_weight(normal(std::stod(row["crop"]), expected, noise));
    }

    mpmi::Solution solution = f.solve();
    print_summary(solution);
    std::printf("log Z: %.10g\n", solution.z().log_abs());
}
