/* solve_file MODEL [--exact]: prints Z, the model's queries, and each variable's mean and variance. */
#include "example.h"

#include <string.h>

int main(int argc, char **argv) {
    bool exact = argc == 3 && strcmp(argv[2], "--exact") == 0;
    if (argc != 2 && !exact) {
        fprintf(stderr, "usage: solve_file MODEL [--exact]\n");
        return 2;
    }
    mpmi_options *options = mpmi_options_new();
    mpmi_formula *f;
    mpmi_solution *solution;
    check(mpmi_options_set_exact(options, exact));
    check(mpmi_formula_read(argv[1], options, &f));
    check(mpmi_solve(f, options, &solution));

    const char *text;
    for (uint64_t i = 0; i < mpmi_solution_warning_count(solution); i++) {
        check(mpmi_solution_warning(solution, i, &text));
        fprintf(stderr, "warning: %s\n", text);
    }

    /* Z may lie beyond the range of a double, so take it as a number. If it is 0, nothing else is defined. */
    mpmi_number *z;
    check(mpmi_solution_z(solution, NULL, &z));
    printf("Z = %s\n", mpmi_number_text(z));
    bool defined = mpmi_number_sign(z) != 0;

    for (uint64_t i = 0; defined && i < mpmi_formula_query_count(f); i++) {
        double probability;
        check(mpmi_formula_query_name(f, i, &text));
        check(mpmi_solution_probability(solution, mpmi_formula_query(f, i), &probability, NULL));
        printf("P(%s) = %g\n", text, probability);
    }
    for (uint64_t i = 0; defined && i < mpmi_formula_variable_count(f); i++) {
        mpmi_term variable = mpmi_formula_variable(f, i);
        double mean, variance;
        check(mpmi_term_name(f, variable, &text));
        check(mpmi_solution_mean(solution, variable, &mean, NULL));
        check(mpmi_solution_variance(solution, variable, &variance, NULL));
        printf("%s: mean %g, variance %g\n", text, mean, variance);
    }

    mpmi_number_free(z);
    mpmi_solution_free(solution);
    mpmi_formula_free(f);
    mpmi_options_free(options);
    return 0;
}
