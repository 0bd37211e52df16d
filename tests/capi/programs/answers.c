/* Calls every function on models whose answers have closed forms. */
#include "testing.h"

static mpmi_number *number;

/* The call, which writes to `number`, gives this fraction. */
#define GIVES(call, fraction) (OK(call), SAME(mpmi_number_text(number), fraction), mpmi_number_free(number))

/* 0 <= x < y <= 1 with the weight 3 where b holds: the densities are 2(1 - x) and 2y, and Z = 2. */
static const char TRIANGLE[] = "(declare-const x Real)(declare-const y Real)(declare-const b Bool)"
                               "(assert (and (<= 0 x) (< x y) (<= y 1)))(define-fun weight () Real (ite b 3 1))"
                               "(define-fun query_low () Bool (< y 0.5))";

static void constructors(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term x = mpmi_real(f, "x", 0, 1), a = mpmi_bool(f, "a"), b = mpmi_bool(f, "b");
    mpmi_term two = mpmi_const(f, 2), third = mpmi_const_fraction(f, 1, 3);
    OK(mpmi_add_weight(f, mpmi_ite(f, a, two, mpmi_const(f, 1))));
    OK(mpmi_add_literal_weight(f, b, mpmi_const_text(f, "0.25")));
    mpmi_solution *s = solve(f, true, 0);

    /* P(a) = 2/3 and P(b) = 1/5. */
    const struct {
        mpmi_term term;
        const char *expectation;
    } cases[] = {
        {mpmi_add(f, x, two), "5/2"},
        {mpmi_sub(f, x, two), "-3/2"},
        {mpmi_mul(f, x, third), "1/6"},
        {mpmi_div(f, x, two), "1/4"},
        {mpmi_neg(f, x), "-1/2"},
        {mpmi_pow(f, x, 4), "1/5"},
        {mpmi_sum(f, 3, (mpmi_term[]){x, x, third}), "4/3"},
        {mpmi_product(f, 3, (mpmi_term[]){x, x, two}), "2/3"},
        {mpmi_sum(f, 0, NULL), "0"},
        {mpmi_const_bool(f, true), "1"},
        {mpmi_not(f, b), "4/5"},
        {mpmi_and(f, 2, (mpmi_term[]){a, b}), "2/15"},
        {mpmi_or(f, 2, (mpmi_term[]){a, b}), "11/15"},
        {mpmi_implies(f, a, b), "7/15"},
        {mpmi_iff(f, a, b), "2/5"},
        {mpmi_xor(f, a, b), "3/5"},
        {mpmi_literal(f, 1, &x, (double[]){4}, MPMI_GE, 1), "3/4"},
        {mpmi_parse_term(f, "(and a (< x 0.1))"), "1/15"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        GIVES(mpmi_solution_expectation(s, cases[i].term, NULL, &number), cases[i].expectation);

    /* A term that is 1, 2 or 3 tells all six relations apart. */
    mpmi_term level = mpmi_ite(f, a, mpmi_ite(f, b, mpmi_const(f, 1), two), mpmi_const(f, 3));
    const mpmi_relation relations[] = {MPMI_LT, MPMI_LE, MPMI_EQ, MPMI_NE, MPMI_GE, MPMI_GT};
    const char *probabilities[] = {"2/15", "2/3", "8/15", "7/15", "13/15", "1/3"};
    for (int i = 0; i < 6; i++)
        GIVES(mpmi_solution_probability(s, mpmi_compare(f, level, relations[i], two), NULL, &number), probabilities[i]);
    mpmi_solution_free(s);
    mpmi_formula_free(f);
}

static void lookups(mpmi_formula *f) {
    const char *first, *second;
    mpmi_sort sort;
    EXPECT(mpmi_formula_variable_count(f) == 3 && mpmi_formula_query_count(f) == 1);
    EXPECT(mpmi_formula_variable(f, 1) == mpmi_formula_find(f, "y"));
    EXPECT(mpmi_formula_query(f, 0) == mpmi_formula_find_query(f, "query_low"));
    OK(mpmi_formula_query_name(f, 0, &first));
    OK(mpmi_term_name(f, mpmi_formula_variable(f, 2), &second));
    SAME(first, "query_low");
    SAME(second, "b");
    EXPECT(mpmi_term_sort(f, mpmi_formula_variable(f, 0), &sort) == MPMI_OK && sort == MPMI_REAL);
    EXPECT(mpmi_term_sort(f, mpmi_formula_query(f, 0), &sort) == MPMI_OK && sort == MPMI_BOOL);
}

static void queries(mpmi_formula *f, const mpmi_solution *s) {
    mpmi_term x = mpmi_formula_find(f, "x"), y = mpmi_formula_find(f, "y"), b = mpmi_formula_find(f, "b"), listed;
    GIVES(mpmi_solution_z(s, NULL, &number), "2");
    GIVES(mpmi_solution_mean(s, y, NULL, &number), "2/3");
    GIVES(mpmi_solution_variance(s, x, NULL, &number), "1/18");
    GIVES(mpmi_solution_moment(s, y, 3, NULL, &number), "2/5");
    GIVES(mpmi_solution_central_moment(s, x, 3, NULL, &number), "1/135");
    GIVES(mpmi_solution_covariance(s, x, y, NULL, &number), "1/36");
    GIVES(mpmi_solution_density(s, 3, (double[]){0.25, 0.5, 1}, NULL, &number), "3/2");
    EXPECT(mpmi_solution_variable_count(s) == 3 && mpmi_solution_warning_count(s) == 0);
    EXPECT(mpmi_solution_variable(s, 2, &listed) == MPMI_OK && listed == b);

    double values[2], variances[2];
    OK(mpmi_solution_probabilities(s, 2, (mpmi_term[]){b, mpmi_formula_query(f, 0)}, values, NULL));
    EXPECT(values[0] == 0.75 && values[1] == 0.25);
    OK(mpmi_solution_marginals(s, 2, (mpmi_term[]){x, b}, values, NULL, variances, NULL));
    EXPECT(values[0] == 1.0 / 3 && values[1] == 0.75 && variances[0] == 1.0 / 18 && variances[1] == 3.0 / 16);
    GIVES(mpmi_solution_marginals(s, 1, &x, NULL, NULL, NULL, &number), "1/18");

    mpmi_solution *given, *observed, *exactly;
    OK(mpmi_solution_given(s, mpmi_formula_query(f, 0), &given));
    OK(mpmi_solution_observe(given, y, 0.25, &observed));
    OK(mpmi_solution_observe_text(s, y, "1/3", &exactly));
    GIVES(mpmi_solution_z(given, NULL, &number), "1/2");
    mpmi_solution_free(given);
    GIVES(mpmi_solution_mean(observed, x, NULL, &number), "1/8");
    GIVES(mpmi_solution_z(exactly, NULL, &number), "4/3");
    mpmi_solution_free(observed);
    mpmi_solution_free(exactly);
    OK(mpmi_solution_observe_all(s, 2, (mpmi_term[]){mpmi_sub(f, y, x), y}, (double[]){0.25, 0.75}, &observed));
    OK(mpmi_solution_update(observed, f, &exactly));
    mpmi_solution_free(observed);
    GIVES(mpmi_solution_mean(exactly, x, NULL, &number), "1/2");
    mpmi_solution_free(exactly);

    double samples[20][3], last[3];
    OK(mpmi_solution_sample(s, 5, 0, 20, 3, &samples[0][0]));
    OK(mpmi_solution_sample(s, 5, 19, 1, 3, last));
    EXPECT(memcmp(samples[19], last, sizeof last) == 0 && samples[0][0] != last[0]);
    for (int i = 0; i < 20; i++) EXPECT(0 <= samples[i][0] && samples[i][0] < samples[i][1] && samples[i][1] <= 1);
}

/* The belief of y is 4y on [0, 1]. */
static void belief(mpmi_formula *f, const mpmi_solution *s) {
    mpmi_belief *b;
    uint64_t count;
    double values[2] = {0.25, 3}, low, high;
    OK(mpmi_solution_belief(s, mpmi_formula_find(f, "y"), &b));
    EXPECT(mpmi_belief_piece_count(b, &count) == MPMI_OK && count == 1);
    GIVES(mpmi_belief_breakpoint(b, 1, NULL, &number), "1");
    GIVES(mpmi_belief_density_number(b, 0.125, &number), "1/4");
    GIVES(mpmi_belief_cdf(b, 0.75, NULL, &number), "9/16");
    OK(mpmi_belief_densities(b, 2, values, values));
    CLOSE(values[0], 0.5);
    EXPECT(values[1] == 0);
    EXPECT(mpmi_belief_coefficient_count(b, 0, &count) == MPMI_OK && count == 2);
    EXPECT(mpmi_belief_coefficients(b, 0, 2, values, NULL) == MPMI_OK && values[0] == 0 && values[1] == 4);
    EXPECT(mpmi_belief_support(b, &low, NULL, &high, NULL) == MPMI_OK && low == 0 && high == 1);
    OK(mpmi_belief_quantile(b, 0.25, &low));
    OK(mpmi_belief_mode(b, &high));
    CLOSE(low, 0.5);
    CLOSE(high, 1.0);
    mpmi_belief_free(b);
}

static void explaining(const mpmi_formula *f) {
    mpmi_explanation *e;
    const char *text;
    OK(mpmi_explain(f, NULL, &e));
    EXPECT(mpmi_explanation_components(e) == 2 && mpmi_explanation_width(e) == 1);
    EXPECT(mpmi_explanation_cliques(e) >= 2 && mpmi_explanation_depth(e) < mpmi_explanation_cliques(e));
    EXPECT(mpmi_explanation_real_count(e) == 2 && mpmi_explanation_bool_count(e) == 0);
    EXPECT(mpmi_explanation_real(e, 1, &text) == MPMI_OK && (strcmp(text, "x") == 0 || strcmp(text, "y") == 0));
    FAILS(mpmi_explanation_bool(e, 0, &text), MPMI_INVALID, "out of range");
    OK(mpmi_explanation_cause(e, mpmi_explanation_cause_count(e) - 1, &text));
    EXPECT(strchr(text, 'x') && strchr(text, 'y'));
    EXPECT(strstr(mpmi_explanation_text(e), "clique") && strstr(mpmi_explanation_dot(e), "graph"));
    mpmi_explanation_free(e);
}

static void writing(const mpmi_formula *f) {
    mpmi_text *text;
    mpmi_formula *copy, *reduced;
    OK(mpmi_formula_write(f, NULL, &text));
    OK(mpmi_formula_parse(strlen(mpmi_text_string(text)), mpmi_text_string(text), NULL, &copy));
    OK(mpmi_formula_reduce(copy, NULL, &reduced));
    CLOSE(z_of(copy), 2.0);
    CLOSE(z_of(reduced), 2.0);
    mpmi_text_free(text);
    mpmi_formula_free(copy);
    mpmi_formula_free(reduced);
}

/* Each side then changes in its own way, and the copy outlives the original. */
static void copying(void) {
    mpmi_formula *f = mpmi_formula_new(), *copy;
    mpmi_term x = mpmi_real(f, "x", 0, 2), p = mpmi_parameter(f, "p", 3);
    OK(mpmi_add_weight(f, p));
    OK(mpmi_formula_copy(f, &copy));
    OK(mpmi_set_parameter(f, p, 5));
    OK(mpmi_add_weight(f, mpmi_mul(f, x, x)));
    mpmi_real(copy, "y", 0, 7);
    OK(mpmi_add_constraint(copy, mpmi_parse_term(copy, "(< x 1)")));
    EXPECT(mpmi_neg(copy, x) == MPMI_NO_TERM && mpmi_formula_variable_count(f) == 1);
    CLOSE(z_of(f), 40.0 / 3);
    mpmi_formula_free(f);
    CLOSE(z_of(copy), 21.0);
    mpmi_formula_free(copy);
}

/* With the weight 1 + p x on [0, 1], the derivative of log Z is 1 / (2 + p). */
static void parameters(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term x = mpmi_real(f, "x", 0, 1), p = mpmi_parameter(f, "p", 1), listed;
    OK(mpmi_add_weight(f, mpmi_add(f, mpmi_const(f, 1), mpmi_mul(f, p, x))));
    mpmi_solution *before = solve(f, true, 0);
    OK(mpmi_set_parameter_text(f, p, "0.1"));
    mpmi_solution *after = solve(f, true, 0);
    OK(mpmi_set_parameter(f, p, 4));
    CLOSE(z_of(f), 3.0);
    GIVES(mpmi_solution_gradient(before, 1, NULL, &number), "1/3");
    GIVES(mpmi_solution_gradient(after, 1, NULL, &number), "10/21");
    EXPECT(mpmi_formula_parameter_count(f) == 1 && mpmi_formula_parameter(f, 0) == p);
    EXPECT(mpmi_solution_parameter_count(after) == 1 && mpmi_solution_parameter(after, 0, &listed) == MPMI_OK);
    EXPECT(listed == p);
    mpmi_solution_free(before);
    mpmi_solution_free(after);
    mpmi_formula_free(f);
}

static void numbers_and_warnings(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term x = mpmi_real(f, "x", 0, 1);
    OK(mpmi_add_weight(f, mpmi_const_text(f, "-2.5e1000")));
    for (int exact = 0; exact <= 1; exact++) {
        mpmi_solution *s = solve(f, exact, 0);
        OK(mpmi_solution_z(s, NULL, &number));
        mpmi_solution_free(s);
        EXPECT(mpmi_number_value(number) == -INFINITY && mpmi_number_sign(number) == -1);
        EXPECT(mpmi_number_is_exact(number) == exact && mpmi_number_error(number) <= (exact ? 0 : 1e-9));
        EXPECT(strncmp(mpmi_number_decimal(number), "-2.", 3) == 0 && strstr(mpmi_number_decimal(number), "e1000"));
        CLOSE(mpmi_number_log_abs(number), log(2.5) + 1000 * log(10));
        mpmi_number_free(number);
    }
    OK(mpmi_add_constraint(f, mpmi_compare(f, mpmi_add(f, x, x), MPMI_EQ, mpmi_add(f, x, mpmi_const(f, 0.5)))));
    mpmi_solution *s = solve(f, false, 0);
    const char *warning;
    EXPECT(mpmi_solution_warning_count(s) == 1 && mpmi_solution_warning(s, 0, &warning) == MPMI_OK);
    EXPECT(strchr(warning, 'x') != NULL);
    mpmi_solution_free(s);
    mpmi_formula_free(f);
}

/* The weight is negative for a > 0, though positive at the middle of a's range. */
static void negative_weights_give_a_probability_above_one_and_no_samples(void) {
    static const char model[] = "(declare-const a Real)(declare-const b Bool)(declare-const c Real)(assert b)"
                                "(assert (<= -1.1875 a 0.8125))(assert (<= -0.375 c 2.625))"
                                "(define-fun weight () Real (* (ite b (ite b (* (- 2) a) c) 1) (+ c 3)))";
    mpmi_formula *f;
    OK(mpmi_formula_parse(sizeof model - 1, model, NULL, &f));
    mpmi_solution *s = solve(f, false, 0);
    double probability;
    OK(mpmi_solution_probability(s, mpmi_parse_term(f, "(< a c)"), &probability, NULL));
    CLOSE(probability, 1.1971904099589648);
    FAILS(mpmi_solution_sample(s, 1, 0, 1, 3, (double[3]){0}), MPMI_UNDEFINED, "negative");
    mpmi_solution_free(s);
    mpmi_formula_free(f);
}

int main(void) {
    char version[32];
    snprintf(version, sizeof version, "%d.%d.%d", MPMI_VERSION_MAJOR, MPMI_VERSION_MINOR, MPMI_VERSION_PATCH);
    SAME(mpmi_version(), version);
    SAME(MPMI_VERSION, version);

    mpmi_formula *f;
    OK(mpmi_formula_parse(sizeof TRIANGLE - 1, TRIANGLE, NULL, &f));
    mpmi_solution *s = solve(f, true, 0);
    constructors();
    lookups(f);
    belief(f, s);
    explaining(f);
    writing(f);
    copying();
    numbers_and_warnings();
    queries(f, s);
    parameters();
    negative_weights_give_a_probability_above_one_and_no_samples();
    mpmi_solution_free(s);
    mpmi_formula_free(f);
}
