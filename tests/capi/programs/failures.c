/* The rules for failures that open mpmi.h. */
#include "testing.h"

static void one_check_covers_all_building(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term x = mpmi_real(f, "x", 0, 2);
    mpmi_term first = mpmi_const_text(f, "one"), second = mpmi_const(f, NAN);
    EXPECT(first == MPMI_NO_TERM && second == MPMI_NO_TERM && mpmi_last_status() == MPMI_INVALID);
    CLOSE(z_of(f), 2.0);

    FAILS(mpmi_add_constraint(f, mpmi_compare(f, mpmi_add(f, x, second), MPMI_LT, first)), MPMI_INVALID, "`one`");
    FAILS(mpmi_add_constraint(f, x), MPMI_INVALID, "Bool");
    OK(mpmi_add_weight(f, x));

    mpmi_solution *solution = NULL;
    mpmi_explanation *explanation = NULL;
    mpmi_text *text = NULL;
    mpmi_formula *copy = NULL;
    FAILS(mpmi_solve(f, NULL, &solution), MPMI_INVALID, "`one`");
    FAILS(mpmi_explain(f, NULL, &explanation), MPMI_INVALID, "`one`");
    FAILS(mpmi_formula_write(f, NULL, &text), MPMI_INVALID, "`one`");
    FAILS(mpmi_formula_copy(f, &copy), MPMI_INVALID, "`one`");
    EXPECT(!solution && !explanation && !text && !copy);
    OK(mpmi_formula_clear_error(f));
    CLOSE(z_of(f), 2.0);

    /* A variable that is missing changes Z even if nothing uses it. */
    EXPECT(mpmi_real(f, "x", 0, 1) == MPMI_NO_TERM);
    FAILS(mpmi_solve(f, NULL, &solution), MPMI_INVALID, "already declared");
    mpmi_formula_free(f);
}

static void each_query_reports_its_own_failed_term(void) {
    mpmi_formula *f = ordered_chain(2), *other = ordered_chain(2);
    mpmi_solution *s = solve(f, false, 0);
    mpmi_term x = mpmi_formula_find(f, "x0");
    double value = 7;
    FAILS(mpmi_solution_mean(s, mpmi_neg(f, mpmi_formula_find(f, "z")), &value, NULL), MPMI_INVALID, "`z`");
    FAILS(mpmi_solution_probability(s, mpmi_compare(f, x, 99, x), &value, NULL), MPMI_INVALID, "99");
    FAILS(mpmi_solution_mean(s, mpmi_pow(f, x, UINT32_MAX), &value, NULL), MPMI_LIMIT, "limit");
    FAILS(mpmi_solution_mean(s, mpmi_formula_find(other, "x0"), &value, NULL), MPMI_INVALID, "does not belong");
    FAILS(mpmi_solution_sample(s, 0, 0, 1, 1, &value), MPMI_INVALID, "there are 2");
    FAILS(mpmi_solution_sample(s, 0, 0, UINT64_MAX, 2, &value), MPMI_INVALID, "`samples`");
    EXPECT(value == 7);
    CLOSE(z_of(f), 0.5);
    mpmi_solution_free(s);
    mpmi_formula_free(f);
    mpmi_formula_free(other);
}

static void each_kind_of_failure_has_its_status(void) {
    mpmi_formula *f = NULL;
    mpmi_solution *s;
    FAILS(mpmi_formula_read("no such file", NULL, &f), MPMI_IO, "no such file");
    FAILS(mpmi_formula_parse(11, "\n(assert z)", NULL, &f), MPMI_INVALID, "2:9");
    EXPECT(f == NULL);

    f = mpmi_formula_new();
    EXPECT(mpmi_const_text(f, "\xff") == MPMI_NO_TERM && strstr(mpmi_last_error(), "UTF-8"));
    mpmi_term height = mpmi_real(f, "height", 0, INFINITY);
    FAILS(mpmi_solve(f, NULL, &s), MPMI_UNBOUNDED, "height");
    OK(mpmi_add_clause(f, 0, NULL));
    OK(mpmi_solve(f, NULL, &s));
    FAILS(mpmi_solution_mean(s, height, NULL, NULL), MPMI_UNDEFINED, "Z");
    mpmi_solution_free(s);
    mpmi_formula_free(f);
}

static void null_is_refused_by_name(void) {
    mpmi_formula *f = mpmi_formula_new();
    FAILS(mpmi_solve(f, NULL, NULL), MPMI_INVALID, "`solution` is NULL");
    FAILS(mpmi_options_set_exact(NULL, true), MPMI_INVALID, "`options` is NULL");
    FAILS(mpmi_add_clause(f, 2, NULL), MPMI_INVALID, "`literals` is NULL");
    EXPECT(mpmi_bool(f, NULL) == MPMI_NO_TERM && strstr(mpmi_last_error(), "`name` is NULL"));
    EXPECT(mpmi_const(NULL, 1) == MPMI_NO_TERM && strstr(mpmi_last_error(), "`formula` is NULL"));
    EXPECT(isnan(mpmi_number_value(NULL)) && !mpmi_number_text(NULL));
    mpmi_formula_free(f);
    mpmi_formula_free(NULL);
    mpmi_options_free(NULL);
    mpmi_solution_free(NULL);
    mpmi_belief_free(NULL);
    mpmi_explanation_free(NULL);
    mpmi_number_free(NULL);
    mpmi_text_free(NULL);
}

int main(void) {
    EXPECT(mpmi_last_status() == MPMI_OK && *mpmi_last_error() == '\0');
    one_check_covers_all_building();
    each_query_reports_its_own_failed_term();
    each_kind_of_failure_has_its_status();
    null_is_refused_by_name();
}
