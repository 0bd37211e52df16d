/* random_calls FIRST COUNT: for each of COUNT seeds, makes a random sequence of calls, misuse included.
 *
 * Each model is solved in both modes, and each query put to both solutions: they must fail alike or agree. A call with
 * a bad argument must fail and leave its outputs alone, and a failed change must block the solve. Handles are freed at
 * random, and NULL takes their place. A failure prints its seed; with MPMI_TEST_TRACE set, each model is printed. */
#include "testing.h"

enum { STEPS = 250, SLOTS = 3, TERMS = 64, MOST_REALS = 3, MOST_VARIABLES = 6, FLOAT = 0, EXACT = 1 };
static const double UNTOUCHED = -12345.0;

/* The terms of a formula, which outlive it: conditions, linear terms and any real terms. */
enum kind { CONDITION, LINEAR, REAL, KINDS };
struct terms {
    mpmi_term list[KINDS][TERMS], variables[MOST_VARIABLES];
    int count[KINDS], variable_count, real_count;
};

static struct {
    mpmi_formula *formula;
    struct terms terms;
    bool blocked;
} model;
/* Solutions and beliefs in both modes. Those of the current formula use its latest terms. */
static struct pair {
    mpmi_solution *solutions[2];
    mpmi_belief *beliefs[2];
    struct terms terms;
    bool current;
} pairs[SLOTS];

static uint64_t seed, state;
static int step, compared;
static mpmi_term foreign;
/* Whether an argument of the call being made is bad. */
static bool misused;

static void report_seed(void) {
    if (step < STEPS) fprintf(stderr, "at step %d of seed %llu\n", step, (unsigned long long)seed);
}

static int below(int bound) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (int)((state >> 33) % (uint64_t)bound);
}

static bool misuse(void) {
    bool now = below(40) == 0;
    misused |= now;
    return now;
}

static double any_number(void) { return misuse() ? NAN : (below(25) - 8) / 8.0; }

static mpmi_relation any_relation(void) {
    static const mpmi_relation good[] = {MPMI_LT, MPMI_LE, MPMI_GE, MPMI_GT}, bad[] = {0, -1, 7, INT32_MAX};
    return misuse() ? bad[below(4)] : below(12) ? good[below(4)] : below(2) ? MPMI_EQ : MPMI_NE;
}

/* A term of this kind, or one that is bad anywhere. */
static mpmi_term any_term(const struct terms *terms, enum kind kind) {
    if (misuse() || terms->count[kind] == 0) {
        misused = true;
        return (mpmi_term[]){MPMI_NO_TERM, foreign, state, terms->list[REAL][0] | UINT32_MAX}[below(4)];
    }
    return terms->list[kind][below(terms->count[kind])];
}

/* The same, for an argument whose sort matters, which may then be wrong too. */
static mpmi_term argument(enum kind kind) {
    return any_term(&model.terms, !misuse() ? kind : kind == CONDITION ? LINEAR : CONDITION);
}

static mpmi_formula *any_formula(void) {
    misused |= model.formula == NULL;
    return misuse() ? NULL : model.formula;
}

static void keep(mpmi_term term, enum kind kind) {
    EXPECT((term == MPMI_NO_TERM) == misused);
    struct terms *terms = &model.terms;
    if (term != MPMI_NO_TERM && terms->count[kind] < TERMS) terms->list[kind][terms->count[kind]++] = term;
    if (term != MPMI_NO_TERM && kind == LINEAR) keep(term, REAL);
}

static void declare(void) {
    struct terms *terms = &model.terms;
    if (terms->variable_count == MOST_VARIABLES) return;
    char fresh[] = {(char)('a' + terms->variable_count), '\0'};
    const char *name = misuse() ? (const char *[]){NULL, "", "\xc3"}[below(3)] : fresh;
    bool real = terms->real_count < MOST_REALS && below(4) > 0;
    mpmi_formula *f = any_formula();
    double low = real ? any_number() / 2 - 1 : 0;
    mpmi_term variable = real ? mpmi_real(f, name, low, low + 1 + below(3)) : mpmi_bool(f, name);
    keep(variable, real ? LINEAR : CONDITION);
    model.blocked |= f && misused;
    if (misused) return;
    terms->variables[terms->variable_count++] = variable;
    terms->real_count += real;
}

static void build(void) {
    static const enum kind operands[] = {LINEAR,    LINEAR,    LINEAR, LINEAR, CONDITION, CONDITION,
                                         CONDITION, CONDITION, REAL,   LINEAR, LINEAR,    REAL};
    int choice = below(12);
    mpmi_formula *f = any_formula();
    mpmi_term both[2];
    for (int i = 0; i < 2; i++)
        both[i] = i == 0 ? argument(operands[choice]) : any_term(&model.terms, operands[choice]);
    mpmi_term a = both[0], b = both[1];
    switch (choice) {
    case 0: keep(mpmi_compare(f, a, any_relation(), b), CONDITION); break;
    case 1:
    case 2: keep(mpmi_literal(f, 2, both, (double[]){1, any_number()}, any_relation(), any_number()), CONDITION); break;
    case 3: keep(mpmi_sub(f, a, mpmi_mul(f, b, mpmi_const(f, any_number()))), LINEAR); break;
    case 4: keep(mpmi_or(f, 2, misuse() ? NULL : both), CONDITION); break;
    case 5: keep(mpmi_and(f, 2, both), CONDITION); break;
    case 6: keep(mpmi_xor(f, a, b), CONDITION); break;
    case 7: keep(mpmi_implies(f, a, mpmi_not(f, b)), CONDITION); break;
    case 8: keep(mpmi_add(f, a, b), REAL); break;
    case 9: keep(mpmi_add(f, mpmi_pow(f, a, misuse() ? UINT32_MAX : 2), mpmi_mul(f, b, b)), REAL); break;
    default: keep(mpmi_ite(f, argument(CONDITION), mpmi_neg(f, a), b), operands[choice]);
    }
}

static void change(void) {
    mpmi_formula *f = any_formula();
    mpmi_status status;
    switch (below(4)) {
    case 0: status = mpmi_add_constraint(f, argument(CONDITION)); break;
    case 1: status = mpmi_add_clause(f, 2, (mpmi_term[]){argument(CONDITION), argument(CONDITION)}); break;
    case 2: status = mpmi_add_weight(f, mpmi_add(f, mpmi_const(f, 3), argument(REAL))); break;
    default: status = mpmi_add_literal_weight(f, argument(CONDITION), argument(REAL));
    }
    EXPECT((status != MPMI_OK) == misused);
    model.blocked |= f && misused;
}

static void free_solutions(struct pair *pair) {
    for (int mode = 0; mode < 2; mode++) mpmi_solution_free(pair->solutions[mode]), pair->solutions[mode] = NULL;
}

static void free_beliefs(struct pair *pair) {
    for (int mode = 0; mode < 2; mode++) mpmi_belief_free(pair->beliefs[mode]), pair->beliefs[mode] = NULL;
}

static void free_formula(void) {
    for (int i = 0; i < SLOTS; i++) {
        if (pairs[i].current) pairs[i].terms = model.terms;
        pairs[i].current = false;
    }
    mpmi_formula_free(model.formula);
    memset(&model, 0, sizeof model);
}

/* Checks the statuses of one call in both modes, and says whether it succeeded. */
static bool succeeded(const mpmi_status statuses[2]) {
    if (statuses[FLOAT] != statuses[EXACT]) fprintf(stderr, "statuses %d and %d\n", statuses[FLOAT], statuses[EXACT]);
    EXPECT(statuses[FLOAT] == statuses[EXACT] && statuses[FLOAT] != MPMI_INTERNAL);
    EXPECT(!misused || statuses[FLOAT] != MPMI_OK);
    EXPECT(statuses[FLOAT] == MPMI_OK || (mpmi_last_status() == statuses[FLOAT] && *mpmi_last_error()));
    return statuses[FLOAT] == MPMI_OK;
}

/* Values that can cancel to 0 are compared on a scale of at least `unit`. */
static void compare(const mpmi_status statuses[2], const double values[2], double unit) {
    if (!succeeded(statuses)) {
        EXPECT(values[FLOAT] == UNTOUCHED && values[EXACT] == UNTOUCHED);
        return;
    }
    bool agree = fabs(values[FLOAT] - values[EXACT]) <= 1e-8 * fmax(fabs(values[EXACT]), unit);
    if (!agree) fprintf(stderr, "float mode gives %.17g, and exact mode %.17g\n", values[FLOAT], values[EXACT]);
    EXPECT(agree);
    compared++;
}

static void trace(void) {
    mpmi_text *text;
    if (!getenv("MPMI_TEST_TRACE") || mpmi_formula_write(model.formula, NULL, &text) != MPMI_OK) return;
    fprintf(stderr, "; step %d\n%s", step, mpmi_text_string(text));
    mpmi_text_free(text);
}

static void solve_both(struct pair *pair) {
    mpmi_formula *f = any_formula();
    mpmi_options *options = mpmi_options_new();
    mpmi_status statuses[2];
    free_solutions(pair);
    trace();
    OK(mpmi_options_set_threads(options, (uint32_t)below(3)));
    OK(mpmi_options_set_simd(options, below(2)));
    FAILS(mpmi_options_set_tolerance(options, below(2) ? NAN : 0), MPMI_INVALID, "tolerance");
    for (int mode = 0; mode < 2; mode++) {
        OK(mpmi_options_set_exact(options, mode == EXACT));
        statuses[mode] = mpmi_solve(f, options, &pair->solutions[mode]);
    }
    mpmi_options_free(options);
    misused |= model.blocked;
    EXPECT(succeeded(statuses) || misused || statuses[EXACT] == MPMI_UNSUPPORTED);
    pair->current = true;
    if (model.blocked) OK(mpmi_formula_clear_error(model.formula));
    model.blocked = false;
}

static const struct terms *terms_of(const struct pair *pair) {
    misused |= pair->solutions[FLOAT] == NULL;
    return pair->current ? &model.terms : &pair->terms;
}

static void query(struct pair *pair) {
    int choice = below(6);
    const struct terms *terms = terms_of(pair);
    mpmi_term a = choice == 0 ? MPMI_NO_TERM : any_term(terms, choice <= 2 ? CONDITION : choice == 3 ? REAL : LINEAR);
    mpmi_term b = choice == 5 ? any_term(terms, LINEAR) : MPMI_NO_TERM;
    mpmi_status statuses[2];
    double values[2] = {UNTOUCHED, UNTOUCHED};
    for (int mode = 0; mode < 2; mode++) {
        const mpmi_solution *s = pair->solutions[mode];
        double *value = &values[mode];
        mpmi_number *number = NULL;
        statuses[mode] = choice == 0   ? mpmi_solution_z(s, value, &number)
                         : choice == 1 ? mpmi_solution_probability(s, a, value, &number)
                         : choice == 2 ? mpmi_solution_probabilities(s, 1, &a, value, &number)
                         : choice == 3 ? mpmi_solution_expectation(s, a, value, &number)
                         : choice == 4 ? mpmi_solution_variance(s, a, value, &number)
                                       : mpmi_solution_covariance(s, a, b, value, &number);
        EXPECT(statuses[mode] == MPMI_OK ? mpmi_number_value(number) == *value : number == NULL);
        mpmi_number_free(number);
    }
    compare(statuses, values, choice == 3 || choice == 5);
}

static mpmi_term any_variable(const struct terms *terms) {
    misused |= terms->variable_count == 0;
    return misuse() || terms->variable_count == 0 ? foreign : terms->variables[below(terms->variable_count)];
}

/* Replaces the solutions by conditioned ones, which then outlive those that they came from. */
static void condition(struct pair *pair) {
    bool observe = below(2);
    mpmi_term term = observe ? any_variable(terms_of(pair)) : any_term(terms_of(pair), CONDITION);
    double value = !observe ? 0 : below(2) ? below(2) : any_number() / 2;
    mpmi_solution *next[2] = {NULL, NULL};
    mpmi_status statuses[2];
    for (int mode = 0; mode < 2; mode++)
        statuses[mode] = observe ? mpmi_solution_observe(pair->solutions[mode], term, value, &next[mode])
                                 : mpmi_solution_given(pair->solutions[mode], term, &next[mode]);
    if (!succeeded(statuses)) return;
    free_solutions(pair);
    memcpy(pair->solutions, next, sizeof next);
}

static void take_beliefs(struct pair *pair) {
    mpmi_term variable = any_variable(terms_of(pair));
    mpmi_status statuses[2];
    free_beliefs(pair);
    for (int mode = 0; mode < 2; mode++)
        statuses[mode] = mpmi_solution_belief(pair->solutions[mode], variable, &pair->beliefs[mode]);
    EXPECT(succeeded(statuses) == (pair->beliefs[FLOAT] != NULL));
}

static void query_beliefs(const struct pair *pair) {
    bool cdf = below(2);
    double x = any_number() - 0.3, values[2] = {UNTOUCHED, UNTOUCHED};
    mpmi_status statuses[2];
    misused |= pair->beliefs[FLOAT] == NULL;
    for (int mode = 0; mode < 2; mode++)
        statuses[mode] = cdf ? mpmi_belief_cdf(pair->beliefs[mode], x, &values[mode], NULL)
                             : mpmi_belief_density(pair->beliefs[mode], x, &values[mode]);
    compare(statuses, values, 1);
}

static void make_call(void) {
    struct pair *pair = &pairs[below(SLOTS)];
    int choice = below(100);
    misused = false;
    if (!model.formula && choice < 50) model.formula = mpmi_formula_new();
    else if (choice < (model.terms.variable_count < 3 ? 40 : 1)) declare();
    else if (choice < 35) build();
    else if (choice < 40) change();
    else if (choice < 52) solve_both(pair);
    else if (choice < 80) query(pair);
    else if (choice < 84) condition(pair);
    else if (choice < 90) take_beliefs(pair);
    else if (choice < 97) query_beliefs(pair);
    else if (choice < 98) free_solutions(pair);
    else if (choice < 99) free_beliefs(pair);
    else free_formula();
}

int main(int argc, char **argv) {
    EXPECT(argc == 3 && atexit(report_seed) == 0);
    uint64_t first = strtoull(argv[1], NULL, 10), count = strtoull(argv[2], NULL, 10);
    mpmi_formula *other = mpmi_formula_new();
    foreign = mpmi_bool(other, "foreign");
    for (seed = first; seed < first + count; seed++) {
        state = seed * 0x9e3779b97f4a7c15u;
        for (step = 0; step < STEPS; step++) make_call();
        free_formula();
        for (int i = 0; i < SLOTS; i++) free_solutions(&pairs[i]), free_beliefs(&pairs[i]);
    }
    mpmi_formula_free(other);
    EXPECT((uint64_t)compared >= 10 * count);
}
