/* Builds, reads, writes, solves and frees models that are 100,000 deep, on a thread with a stack of 256 KiB. */
#include "testing.h"

#include <pthread.h>

enum { DEPTH = 100000 };

/* Checks Z, also after writing the formula and reading it back, and frees the formula. */
static void check_and_free(mpmi_formula *f, double z) {
    mpmi_text *text;
    mpmi_formula *copy;
    CLOSE(z_of(f), z);
    OK(mpmi_formula_write(f, NULL, &text));
    OK(mpmi_formula_parse(strlen(mpmi_text_string(text)), mpmi_text_string(text), NULL, &copy));
    CLOSE(z_of(copy), z);
    mpmi_text_free(text);
    mpmi_formula_free(copy);
    mpmi_formula_free(f);
}

/* Each `let` wraps the one before in another `and` or `or`; together they say x < 1/4 and b. */
static void nested_lets(void) {
    char *text;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    fputs("(declare-const x Real)(declare-const b Bool)(assert (<= 0 x 1))(assert (let ((t (< x 0.25)))", stream);
    for (int i = 0; i < DEPTH; i++) fputs(i % 2 ? "(let ((t (and t b)))" : "(let ((t (or t (> x 2))))", stream);
    fputs("t))", stream);
    for (int i = 0; i < DEPTH; i++) fputc(')', stream);
    fclose(stream);
    mpmi_formula *f;
    OK(mpmi_formula_parse(length, text, NULL, &f));
    free(text);
    check_and_free(f, 0.25);
}

/* Each level uses the one before twice, so as a tree the term has 2^DEPTH leaves. It stays equal to x < 1/4. */
static void shared_terms(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term b = mpmi_bool(f, "b"), term = mpmi_compare(f, mpmi_real(f, "x", 0, 1), MPMI_LT, mpmi_const(f, 0.25));
    for (int i = 0; i < DEPTH; i++) {
        mpmi_term with = mpmi_and(f, 2, (mpmi_term[]){term, b});
        mpmi_term without = mpmi_and(f, 2, (mpmi_term[]){term, mpmi_not(f, b)});
        term = mpmi_or(f, 2, (mpmi_term[]){with, without});
    }
    OK(mpmi_add_constraint(f, term));
    check_and_free(f, 0.5);
}

static void long_chain(void) {
    mpmi_formula *f = weighted_chain(DEPTH + 1);
    mpmi_solution *solution = solve(f, false, 0);
    double z, mean;
    OK(mpmi_solution_z(solution, &z, NULL));
    OK(mpmi_solution_mean(solution, mpmi_formula_variable(f, DEPTH), &mean, NULL));
    CLOSE(z, 1.0);
    CLOSE(mean, 0.5);
    mpmi_formula_free(f);
    mpmi_solution_free(solution);
}

static void *all(void *unused) {
    nested_lets();
    shared_terms();
    long_chain();
    return unused;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    EXPECT(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, 256 << 10) == 0);
    EXPECT(pthread_create(&thread, &attributes, all, NULL) == 0 && pthread_join(thread, NULL) == 0);
    pthread_attr_destroy(&attributes);
}
