// mpmi: weighted model integration. Build a formula, solve it once, and query the solution.
// Generated from src/capi by cbindgen; do not edit. SPDX-License-Identifier: MIT OR Apache-2.0
//
// Rules for all calls
// - A call that returns mpmi_status leaves its outputs untouched on failure, and mpmi_last_error() says what was
//   wrong. A call that reads a property of a handle returns it directly, or 0, NaN or NULL if the handle is NULL.
// - A constructor returns a term, or MPMI_NO_TERM on failure. Every call that takes MPMI_NO_TERM fails with the message
//   of the first failure.
// - A failed declaration, mpmi_add_* or mpmi_set_parameter* changes nothing, and the formula then refuses to be solved,
//   explained, copied, written or reduced until mpmi_formula_clear_error. So one check of mpmi_solve covers all building.
// - A query gives a double in `value`, a new mpmi_number in `number`, or both; either may be NULL. So may the arrays
//   `values` and `numbers`.
// - Each handle that a call gives is the caller's to free. Every _free accepts NULL, and any order is right.
// - Strings are UTF-8 and end in NUL. A returned string lives as long as its handle.
// - An array is a length and a pointer, which may be NULL if the length is 0. Outputs must not overlap.
// - NULL options mean the defaults.
// - The library never exits or prints, and no thread of its own outlives a call.

#ifndef MPMI_H
#define MPMI_H

#include <stdbool.h>
#include <stdint.h>

// The version of this header.
#define MPMI_VERSION "0.2.0"
#define MPMI_VERSION_MAJOR 0
#define MPMI_VERSION_MINOR 2
#define MPMI_VERSION_PATCH 0

// A real variable's unnormalised marginal, as a piecewise polynomial that integrates to Z. Threads may share one.
typedef struct mpmi_belief mpmi_belief;

// The structure of a model as the solver sees it.
typedef struct mpmi_explanation mpmi_explanation;

// A model under construction: variables, a support, a weight, and named queries. Threads may share one.
typedef struct mpmi_formula mpmi_formula;

// A result of any magnitude: a reduced fraction in exact mode, and in float mode a value with an error estimate.
typedef struct mpmi_number mpmi_number;

// Settings for reading and solving. A solution keeps a copy, and applies the limits to each query.
//
// Threads may share options while none of them calls a setter.
typedef struct mpmi_options mpmi_options;

// A solved model: an immutable snapshot that many threads may query at once. It takes terms built after the solve.
typedef struct mpmi_solution mpmi_solution;

// A string that the library has written.
typedef struct mpmi_text mpmi_text;

// The outcome of a call: `MPMI_OK`, or what kind of failure it was. Later versions may add kinds.
typedef int32_t mpmi_status;

// A real or Boolean expression. It belongs to the formula that made it, and needs no freeing.
typedef uint64_t mpmi_term;

// Whether a term is a number or a truth value.
typedef int32_t mpmi_sort;

// How two real terms compare.
typedef int32_t mpmi_relation;

// Receives the share of the current stage that is done, from 0 to 1, and returns false to cancel.
//
// It must return: no `longjmp` and no exception may leave it.
typedef bool (*mpmi_progress)(void *user_data, double done);

// What the error estimates of a solution rest on. A greater value is a weaker guarantee.
typedef int32_t mpmi_guarantee;

// The call succeeded.
#define MPMI_OK 0

// An argument or a model is malformed: NULL, NaN, a wrong sort, a foreign term, bad syntax.
#define MPMI_INVALID 1

// A file could not be read.
#define MPMI_IO 2

// The request is well formed, but outside what the solver handles.
#define MPMI_UNSUPPORTED 3

// Z is infinite.
#define MPMI_UNBOUNDED 4

// The value does not exist, such as a probability when Z is 0.
#define MPMI_UNDEFINED 5

// Float mode cannot reach the tolerance, and exact arithmetic is too costly.
#define MPMI_INACCURATE 6

// The input exceeds a documented limit on size, exponents, degree or digits.
#define MPMI_LIMIT 7

// The call would exceed the memory limit.
#define MPMI_MEMORY_LIMIT 8

// The call exceeded the time limit.
#define MPMI_TIME_LIMIT 9

// The progress callback asked to stop.
#define MPMI_CANCELLED 10

// A bug in the library.
#define MPMI_INTERNAL 11

// A real number.
#define MPMI_REAL 1

// A truth value.
#define MPMI_BOOL 2

// An integer variable. It may stand wherever a real term may.
#define MPMI_INT 3

// What a constructor returns when it fails.
#define MPMI_NO_TERM 0

// Less than.
#define MPMI_LT 1

// Less than or equal to.
#define MPMI_LE 2

// Equal to.
#define MPMI_EQ 3

// Not equal to.
#define MPMI_NE 4

// Greater than or equal to.
#define MPMI_GE 5

// Greater than.
#define MPMI_GT 6

// The results are fractions.
#define MPMI_EXACT 1

// All that was left out has a bound: by geometry, by interval arithmetic, or since the weight is log-concave.
#define MPMI_BOUNDED 2

// The integral has converged around every mode that a search from many starts found. Another is not ruled out.
#define MPMI_SEARCHED 3

// The results are estimates from random draws, and an error is three standard errors.
#define MPMI_STATISTICAL 4

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The version of the library in use, such as "0.2.0". `MPMI_VERSION` is that of the header.
const char *mpmi_version(void);

// The message of this thread's latest failure; empty if there was none.
//
// The string lives as long as the thread. Only the thread's next failure changes it.
const char *mpmi_last_error(void);

// The status of this thread's latest failure, for calls that return something else; `MPMI_OK` if there was none.
mpmi_status mpmi_last_status(void);

// A formula with no variables, whose support is everything and whose weight is 1.
mpmi_formula *mpmi_formula_new(void);

// Makes an independent formula with the same model. Its terms are its own: get them by name or by index.
mpmi_status mpmi_formula_copy(const mpmi_formula *formula, mpmi_formula **copy);

// Reads SMT-LIB, density JSON or a density folder. The format is told from the content.
mpmi_status mpmi_formula_read(const char *path, const mpmi_options *options, mpmi_formula **formula);

// Reads SMT-LIB or density JSON from `length` bytes, which need no closing NUL.
mpmi_status mpmi_formula_parse(uint64_t length, const char *bytes, const mpmi_options *options, mpmi_formula **formula);

// Writes the model as SMT-LIB that reads back to the same answers.
mpmi_status mpmi_formula_write(const mpmi_formula *formula, const mpmi_options *options, mpmi_text **text);

// Makes a model with the same Z that has only reals and no weight, or fails with `MPMI_UNSUPPORTED`.
mpmi_status mpmi_formula_reduce(const mpmi_formula *formula, const mpmi_options *options, mpmi_formula **reduced);

// Forgets the failures of earlier constructors and changes, so that the model can be solved as it stands.
mpmi_status mpmi_formula_clear_error(mpmi_formula *formula);

// Frees a formula. Its solutions stay valid, and still take its terms.
void mpmi_formula_free(mpmi_formula *formula);

// Declares a real variable with `low <= variable <= high`. Either bound may be infinite.
mpmi_term mpmi_real(mpmi_formula *formula, const char *name, double low, double high);

// Declares an integer with `low <= variable <= high`, which Z sums over.
//
// `INT64_MIN` and `INT64_MAX` stand for no bound. One must then follow from the support.
mpmi_term mpmi_int(mpmi_formula *formula, const char *name, int64_t low, int64_t high);

// Declares a Boolean variable.
mpmi_term mpmi_bool(mpmi_formula *formula, const char *name);

// Declares a parameter: a number in weights that can be changed between solves.
mpmi_term mpmi_parameter(mpmi_formula *formula, const char *name, double value);

// Changes a parameter for later solves.
mpmi_status mpmi_set_parameter(mpmi_formula *formula, mpmi_term parameter, double value);

// Changes a parameter to a decimal or a fraction in text, exactly.
mpmi_status mpmi_set_parameter_text(mpmi_formula *formula, mpmi_term parameter, const char *value);

// Sets whether each equality that the support asserts counts, with the measure of the variables that it leaves.
//
// It is off at first, and an equality that defines no variable then has measure zero.
mpmi_status mpmi_formula_set_point_masses(mpmi_formula *formula, bool enabled);

// Restricts the support to where a Boolean term holds.
mpmi_status mpmi_add_constraint(mpmi_formula *formula, mpmi_term constraint);

// Restricts the support to where at least one of the Boolean terms holds.
mpmi_status mpmi_add_clause(mpmi_formula *formula, uint64_t count, const mpmi_term *literals);

// Multiplies the weight by a real term.
mpmi_status mpmi_add_weight(mpmi_formula *formula, mpmi_term weight);

// Multiplies the weight by a real term where `literal` holds, and by 1 elsewhere.
mpmi_status mpmi_add_literal_weight(mpmi_formula *formula, mpmi_term literal, mpmi_term weight);

// Stores a Boolean term under a name that no other query has. It does not change Z.
mpmi_status mpmi_add_query(mpmi_formula *formula, const char *name, mpmi_term query);

// How many variables the formula has.
uint64_t mpmi_formula_variable_count(const mpmi_formula *formula);

// A variable, counted from 0 in the order of declaration. Fails as a constructor does.
mpmi_term mpmi_formula_variable(const mpmi_formula *formula, uint64_t index);

// How many parameters the formula has.
uint64_t mpmi_formula_parameter_count(const mpmi_formula *formula);

// A parameter, counted from 0 in the order of declaration. Fails as a constructor does.
mpmi_term mpmi_formula_parameter(const mpmi_formula *formula, uint64_t index);

// How many queries the formula has.
uint64_t mpmi_formula_query_count(const mpmi_formula *formula);

// A query, counted from 0 in the order of adding. Fails as a constructor does.
mpmi_term mpmi_formula_query(const mpmi_formula *formula, uint64_t index);

// Gives the name of a query.
mpmi_status mpmi_formula_query_name(const mpmi_formula *formula, uint64_t index, const char **name);

// The variable or parameter with this name. Fails as a constructor does.
mpmi_term mpmi_formula_find(const mpmi_formula *formula, const char *name);

// The query with this name. Fails as a constructor does.
mpmi_term mpmi_formula_find_query(const mpmi_formula *formula, const char *name);

// Gives the name of a variable or parameter.
mpmi_status mpmi_term_name(const mpmi_formula *formula, mpmi_term term, const char **name);

// Gives the sort of a term: `MPMI_BOOL`, `MPMI_INT` for an integer variable, or else `MPMI_REAL`.
mpmi_status mpmi_term_sort(const mpmi_formula *formula, mpmi_term term, mpmi_sort *sort);

// A number, at the exact binary value of the double.
mpmi_term mpmi_const(mpmi_formula *formula, double value);

// The number `numerator / denominator`.
mpmi_term mpmi_const_fraction(mpmi_formula *formula, int64_t numerator, int64_t denominator);

// A number in text, exactly: "0.1", "-2e-5" or "1/3".
mpmi_term mpmi_const_text(mpmi_formula *formula, const char *text);

// The Boolean term true or false.
mpmi_term mpmi_const_bool(mpmi_formula *formula, bool value);

// A term in SMT-LIB over the formula's variables and parameters, such as "(< (+ x y) 1)".
mpmi_term mpmi_parse_term(mpmi_formula *formula, const char *text);

// `a + b`.
mpmi_term mpmi_add(mpmi_formula *formula, mpmi_term a, mpmi_term b);

// `a - b`.
mpmi_term mpmi_sub(mpmi_formula *formula, mpmi_term a, mpmi_term b);

// `a * b`.
mpmi_term mpmi_mul(mpmi_formula *formula, mpmi_term a, mpmi_term b);

// `a / b`. In a comparison, the divisor must keep its sign.
mpmi_term mpmi_div(mpmi_formula *formula, mpmi_term a, mpmi_term b);

// `-a`.
mpmi_term mpmi_neg(mpmi_formula *formula, mpmi_term a);

// The sum of real terms; 0 if there are none.
mpmi_term mpmi_sum(mpmi_formula *formula, uint64_t count, const mpmi_term *terms);

// The product of real terms; 1 if there are none.
mpmi_term mpmi_product(mpmi_formula *formula, uint64_t count, const mpmi_term *terms);

// `base` to a whole power.
mpmi_term mpmi_pow(mpmi_formula *formula, mpmi_term base, uint32_t exponent);

// The absolute value.
mpmi_term mpmi_abs(mpmi_formula *formula, mpmi_term a);

// The least of one or more linear terms.
mpmi_term mpmi_min(mpmi_formula *formula, uint64_t count, const mpmi_term *terms);

// The greatest of one or more linear terms.
mpmi_term mpmi_max(mpmi_formula *formula, uint64_t count, const mpmi_term *terms);

// A linear term rounded down to a whole number. The support must bound it.
mpmi_term mpmi_floor(mpmi_formula *formula, mpmi_term a);

// `terms[index]`, counted from 0. The terms are all real or all Boolean, and the index is rounded down.
//
// A solve or a query fails if the support lets the index leave the table.
mpmi_term mpmi_select(mpmi_formula *formula, mpmi_term index, uint64_t count, const mpmi_term *terms);

// If, then, else. Both branches are real, or both are Boolean.
mpmi_term mpmi_ite(mpmi_formula *formula, mpmi_term condition, mpmi_term then, mpmi_term otherwise);

// Compares two real terms. They must be linear, and may hold `ite`s.
mpmi_term mpmi_compare(mpmi_formula *formula, mpmi_term left, mpmi_relation relation, mpmi_term right);

// Compares the sum of `coefficients[i] * terms[i]` with `bound`.
mpmi_term mpmi_literal(mpmi_formula *formula,
                       uint64_t count,
                       const mpmi_term *terms,
                       const double *coefficients,
                       mpmi_relation relation,
                       double bound);

// The negation of a Boolean term.
mpmi_term mpmi_not(mpmi_formula *formula, mpmi_term a);

// The conjunction of Boolean terms; true if there are none.
mpmi_term mpmi_and(mpmi_formula *formula, uint64_t count, const mpmi_term *terms);

// The disjunction of Boolean terms; false if there are none.
mpmi_term mpmi_or(mpmi_formula *formula, uint64_t count, const mpmi_term *terms);

// True unless `premise` holds and `conclusion` does not.
mpmi_term mpmi_implies(mpmi_formula *formula, mpmi_term premise, mpmi_term conclusion);

// True when two Boolean terms agree.
mpmi_term mpmi_iff(mpmi_formula *formula, mpmi_term a, mpmi_term b);

// True when two Boolean terms differ.
mpmi_term mpmi_xor(mpmi_formula *formula, mpmi_term a, mpmi_term b);

// The defaults: float mode at a tolerance of 1e-9, on all cores, with no time limit.
mpmi_options *mpmi_options_new(void);

// Chooses exact mode, whose results are reduced fractions.
mpmi_status mpmi_options_set_exact(mpmi_options *options, bool exact);

// Sets the relative error that float mode must stay within: at least 1e-15, and below 1.
mpmi_status mpmi_options_set_tolerance(mpmi_options *options, double tolerance);

// Sets the most threads that a call uses; 0 means one for each core. Results do not depend on it.
mpmi_status mpmi_options_set_threads(mpmi_options *options, uint32_t threads);

// Chooses between the processor's best vector instructions (the default) and the portable path.
mpmi_status mpmi_options_set_simd(mpmi_options *options, bool simd);

// Limits the time of each call to a positive number of seconds; `INFINITY` lifts the limit.
mpmi_status mpmi_options_set_time_limit(mpmi_options *options, double seconds);

// Limits the bytes that each call holds; 0 restores the default.
//
// That is half of what the machine, the process's control group and `ulimit` leave, up to 8 GiB.
mpmi_status mpmi_options_set_memory_limit(mpmi_options *options, uint64_t bytes);

// Sets a callback that long calls run on the calling thread, about 20 times a second; NULL removes it.
//
// Queries run it too, so `user_data` must stay valid while any solution or belief made with these options is in use.
mpmi_status mpmi_options_set_progress(mpmi_options *options, mpmi_progress callback, void *user_data);

// Frees options.
void mpmi_options_free(mpmi_options *options);

// Computes Z, and gives the solution that answers all other queries.
//
// After a failed declaration or change it fails in the same way, until `mpmi_formula_clear_error`.
mpmi_status mpmi_solve(const mpmi_formula *formula, const mpmi_options *options, mpmi_solution **solution);

// Gives the solution in which a Boolean term holds as well. Impossible evidence gives Z = 0.
mpmi_status mpmi_solution_given(const mpmi_solution *solution, mpmi_term evidence, mpmi_solution **conditioned);

// Gives the solution in which a variable has a value: 0 or 1 for a Boolean. For a real, Z becomes a density.
mpmi_status mpmi_solution_observe(const mpmi_solution *solution,
                                  mpmi_term variable,
                                  double value,
                                  mpmi_solution **conditioned);

// Like `mpmi_solution_observe`, with a decimal, a fraction, "true" or "false" in text.
mpmi_status mpmi_solution_observe_text(const mpmi_solution *solution,
                                       mpmi_term variable,
                                       const char *value,
                                       mpmi_solution **conditioned);

// Gives the solution in which each of some variables or linear terms has a value. It costs one solve at most.
//
// Z becomes the joint density of those that are real.
mpmi_status mpmi_solution_observe_all(const mpmi_solution *solution,
                                      uint64_t count,
                                      const mpmi_term *terms,
                                      const double *values,
                                      mpmi_solution **conditioned);

// Gives the solution of the formula as it stands now, with this solution's options and evidence.
//
// It computes only the messages that the additions and the changed parameters alter, if those fit the clique tree.
mpmi_status mpmi_solution_update(const mpmi_solution *solution, const mpmi_formula *formula, mpmi_solution **updated);

// Gives the weakest guarantee of any part of the solution.
mpmi_status mpmi_solution_guarantee(const mpmi_solution *solution, mpmi_guarantee *guarantee);

// How many warnings the solution carries.
uint64_t mpmi_solution_warning_count(const mpmi_solution *solution);

// Gives something that the user should know about this solution, such as an equality of measure zero.
mpmi_status mpmi_solution_warning(const mpmi_solution *solution, uint64_t index, const char **warning);

// How many variables the formula had at the solve: the length of a sample or a point.
uint64_t mpmi_solution_variable_count(const mpmi_solution *solution);

// Gives the variable at this index of a sample or a point. The order is that of declaration.
mpmi_status mpmi_solution_variable(const mpmi_solution *solution, uint64_t index, mpmi_term *variable);

// How many parameters the formula had at the solve: the length of the gradient.
uint64_t mpmi_solution_parameter_count(const mpmi_solution *solution);

// Gives the parameter at this index of the gradient. The order is that of declaration.
mpmi_status mpmi_solution_parameter(const mpmi_solution *solution, uint64_t index, mpmi_term *parameter);

// Frees a solution. Its beliefs, numbers, and conditioned and updated solutions stay valid.
void mpmi_solution_free(mpmi_solution *solution);

// Gives Z, the weighted model integral. All other queries fail with `MPMI_UNDEFINED` when it is 0.
mpmi_status mpmi_solution_z(const mpmi_solution *solution, double *value, mpmi_number **number);

// Computes the probability of any Boolean term.
mpmi_status mpmi_solution_probability(const mpmi_solution *solution,
                                      mpmi_term event,
                                      double *value,
                                      mpmi_number **number);

// Computes the probability of each Boolean term, in parallel.
mpmi_status mpmi_solution_probabilities(const mpmi_solution *solution,
                                        uint64_t count,
                                        const mpmi_term *events,
                                        double *values,
                                        mpmi_number **numbers);

// Computes E[term] for any real term. Here and below, a Boolean term counts as 0 or 1.
mpmi_status mpmi_solution_expectation(const mpmi_solution *solution,
                                      mpmi_term term,
                                      double *value,
                                      mpmi_number **number);

// Computes the mean, whose error in float mode is relative to the standard deviation.
mpmi_status mpmi_solution_mean(const mpmi_solution *solution, mpmi_term term, double *value, mpmi_number **number);

// Computes the variance.
mpmi_status mpmi_solution_variance(const mpmi_solution *solution, mpmi_term term, double *value, mpmi_number **number);

// Computes E[term^order].
mpmi_status mpmi_solution_moment(const mpmi_solution *solution,
                                 mpmi_term term,
                                 uint32_t order,
                                 double *value,
                                 mpmi_number **number);

// Computes E[(term - mean)^order].
mpmi_status mpmi_solution_central_moment(const mpmi_solution *solution,
                                         mpmi_term term,
                                         uint32_t order,
                                         double *value,
                                         mpmi_number **number);

// Computes the covariance of two terms.
mpmi_status mpmi_solution_covariance(const mpmi_solution *solution,
                                     mpmi_term a,
                                     mpmi_term b,
                                     double *value,
                                     mpmi_number **number);

// Computes the mean and the variance of each variable, in parallel. Any of the four outputs may be NULL.
mpmi_status mpmi_solution_marginals(const mpmi_solution *solution,
                                    uint64_t count,
                                    const mpmi_term *variables,
                                    double *mean_values,
                                    mpmi_number **mean_numbers,
                                    double *variance_values,
                                    mpmi_number **variance_numbers);

// Computes the normalised density at a point: one value for each variable, with Booleans as 0 and 1.
mpmi_status mpmi_solution_density(const mpmi_solution *solution,
                                  uint64_t count,
                                  const double *point,
                                  double *value,
                                  mpmi_number **number);

// Computes the derivative of log |Z| by each parameter. `count` must be `mpmi_solution_parameter_count`.
mpmi_status mpmi_solution_gradient(const mpmi_solution *solution,
                                   uint64_t count,
                                   double *values,
                                   mpmi_number **numbers);

// Fills `samples` with `rows` independent samples, one after the other, with Booleans as 0 and 1.
//
// `columns` must be `mpmi_solution_variable_count`. Row `i` is sample `first + i` of the seed's sequence, so several
// calls or threads can share one sequence out. Negative weights cannot be sampled.
mpmi_status mpmi_solution_sample(const mpmi_solution *solution,
                                 uint64_t seed,
                                 uint64_t first,
                                 uint64_t rows,
                                 uint64_t columns,
                                 double *samples);

// Computes the belief of a real variable, or of a term such as a sum or a maximum. Fails with `MPMI_UNSUPPORTED` if
// that is not linear in each of its cases.
mpmi_status mpmi_solution_belief(const mpmi_solution *solution, mpmi_term variable, mpmi_belief **belief);

// How many pieces there are. One between equal breakpoints is a point mass, and its only coefficient is that mass.
mpmi_status mpmi_belief_piece_count(const mpmi_belief *belief, uint64_t *count);

// Gives breakpoint `index`, from 0 to the number of pieces. Piece `i` lies between breakpoints `i` and `i + 1`.
mpmi_status mpmi_belief_breakpoint(const mpmi_belief *belief, uint64_t index, double *value, mpmi_number **number);

// Gives how many coefficients a piece has; none if it is a gap in the support.
mpmi_status mpmi_belief_coefficient_count(const mpmi_belief *belief, uint64_t piece, uint64_t *count);

// Gives the coefficients of a piece, in rising powers of x less the piece's left breakpoint.
//
// `count` must be that of `mpmi_belief_coefficient_count`.
mpmi_status mpmi_belief_coefficients(const mpmi_belief *belief,
                                     uint64_t piece,
                                     uint64_t count,
                                     double *values,
                                     mpmi_number **numbers);

// Computes the normalised density at `x`.
mpmi_status mpmi_belief_density(const mpmi_belief *belief, double x, double *value);

// Computes the normalised density at `x` as a full number.
mpmi_status mpmi_belief_density_number(const mpmi_belief *belief, double x, mpmi_number **number);

// Computes the normalised density at each point. `values` may be the same array as `points`.
mpmi_status mpmi_belief_densities(const mpmi_belief *belief, uint64_t count, const double *points, double *values);

// Computes the probability of a value of at most `x`.
mpmi_status mpmi_belief_cdf(const mpmi_belief *belief, double x, double *value, mpmi_number **number);

// Computes the least value at which the CDF reaches `probability`.
mpmi_status mpmi_belief_quantile(const mpmi_belief *belief, double probability, double *value);

// How many values have a point mass.
mpmi_status mpmi_belief_mass_count(const mpmi_belief *belief, uint64_t *count);

// Gives the values that have a point mass, in order, and their probabilities: the mass function of an integer.
//
// `count` must be `mpmi_belief_mass_count`. Any of the four outputs may be NULL.
mpmi_status mpmi_belief_masses(const mpmi_belief *belief,
                               uint64_t count,
                               double *point_values,
                               mpmi_number **point_numbers,
                               double *probability_values,
                               mpmi_number **probability_numbers);

// Gives the least and the greatest possible value. Any of the four outputs may be NULL.
mpmi_status mpmi_belief_support(const mpmi_belief *belief,
                                double *low_value,
                                mpmi_number **low_number,
                                double *high_value,
                                mpmi_number **high_number);

// Computes the value with the largest point mass, or failing that one at which the density is highest.
mpmi_status mpmi_belief_mode(const mpmi_belief *belief, double *value);

// Frees a belief.
void mpmi_belief_free(mpmi_belief *belief);

// The exponential. Like all smooth functions, it is for weights and expectations in float mode.
mpmi_term mpmi_exp(mpmi_formula *formula, mpmi_term a);

// The natural logarithm. A solve fails if the support lets the argument be negative.
mpmi_term mpmi_log(mpmi_formula *formula, mpmi_term a);

// The square root. A solve fails if the support lets the argument be negative.
mpmi_term mpmi_sqrt(mpmi_formula *formula, mpmi_term a);

// `base` to any power. Unless the exponent is a whole number or an integer, the base must not be negative.
mpmi_term mpmi_pow_real(mpmi_formula *formula, mpmi_term base, mpmi_term exponent);

// The logarithm of the gamma function. A solve fails if the support lets the argument be negative.
mpmi_term mpmi_lgamma(mpmi_formula *formula, mpmi_term a);

// `1 / (1 + exp(-a))`.
mpmi_term mpmi_sigmoid(mpmi_formula *formula, mpmi_term a);

// The probability that a normal real with this mean and deviation lies below `x`.
mpmi_term mpmi_normal_cdf(mpmi_formula *formula, mpmi_term x, mpmi_term mean, mpmi_term deviation);

// The error function.
mpmi_term mpmi_erf(mpmi_formula *formula, mpmi_term a);

// The sine of an angle in radians.
mpmi_term mpmi_sin(mpmi_formula *formula, mpmi_term a);

// The cosine of an angle in radians.
mpmi_term mpmi_cos(mpmi_formula *formula, mpmi_term a);

// The normal density.
mpmi_term mpmi_normal(mpmi_formula *formula, mpmi_term x, mpmi_term mean, mpmi_term deviation);

// The density of an `x` whose logarithm is normal with this mean and deviation; 0 unless `x > 0`.
mpmi_term mpmi_lognormal(mpmi_formula *formula, mpmi_term x, mpmi_term mean, mpmi_term deviation);

// The exponential density, whose mean is `1 / rate`; 0 unless `x >= 0`.
mpmi_term mpmi_exponential(mpmi_formula *formula, mpmi_term x, mpmi_term rate);

// The gamma density, whose mean is `shape / rate`; 0 if `x < 0`.
mpmi_term mpmi_gamma(mpmi_formula *formula, mpmi_term x, mpmi_term shape, mpmi_term rate);

// The density of an `x` whose reciprocal is gamma with this shape, and with the scale as its rate; 0 unless `x > 0`.
mpmi_term mpmi_inverse_gamma(mpmi_formula *formula, mpmi_term x, mpmi_term shape, mpmi_term scale);

// The Weibull density, whose CDF is `1 - exp(-(x / scale)^shape)`; 0 if `x < 0`.
mpmi_term mpmi_weibull(mpmi_formula *formula, mpmi_term x, mpmi_term shape, mpmi_term scale);

// The beta density, whose mean is `a / (a + b)`; 0 outside `[0, 1]`.
mpmi_term mpmi_beta(mpmi_formula *formula, mpmi_term x, mpmi_term a, mpmi_term b);

// The Laplace density, `exp(-|x - location| / scale) / (2 scale)`.
mpmi_term mpmi_laplace(mpmi_formula *formula, mpmi_term x, mpmi_term location, mpmi_term scale);

// The logistic density, whose CDF is `1 / (1 + exp((location - x) / scale))`.
mpmi_term mpmi_logistic(mpmi_formula *formula, mpmi_term x, mpmi_term location, mpmi_term scale);

// The Cauchy density, whose quartiles lie one scale from the location.
mpmi_term mpmi_cauchy(mpmi_formula *formula, mpmi_term x, mpmi_term location, mpmi_term scale);

// The density of Student's t, shifted and scaled.
mpmi_term mpmi_student(mpmi_formula *formula, mpmi_term x, mpmi_term degrees, mpmi_term location, mpmi_term scale);

// `1 / (high - low)` where `low <= x <= high`, and 0 elsewhere. All three are linear.
mpmi_term mpmi_uniform(mpmi_formula *formula, mpmi_term x, mpmi_term low, mpmi_term high);

// The Poisson probability of a count, which is an integer or a whole number; 0 if it is negative.
mpmi_term mpmi_poisson(mpmi_formula *formula, mpmi_term count, mpmi_term rate);

// The probability of a count whose variance is `mean + mean^2 / shape`; 0 if it is negative.
mpmi_term mpmi_negative_binomial(mpmi_formula *formula, mpmi_term count, mpmi_term mean, mpmi_term shape);

// The probability of `count` successes. It and `trials` are integers or whole numbers.
mpmi_term mpmi_binomial(mpmi_formula *formula, mpmi_term count, mpmi_term trials, mpmi_term chance);

// Describes the model's structure without solving it.
mpmi_status mpmi_explain(const mpmi_formula *formula, const mpmi_options *options, mpmi_explanation **explanation);

// How many independent parts the model has.
uint64_t mpmi_explanation_components(const mpmi_explanation *explanation);

// How many cliques the clique tree has.
uint64_t mpmi_explanation_cliques(const mpmi_explanation *explanation);

// The most variables in a clique, less one.
uint64_t mpmi_explanation_width(const mpmi_explanation *explanation);

// The most cliques on a path from a component's root to a leaf.
uint64_t mpmi_explanation_depth(const mpmi_explanation *explanation);

// How many reals the costliest clique has.
uint64_t mpmi_explanation_real_count(const mpmi_explanation *explanation);

// Gives the name of a real in the costliest clique.
mpmi_status mpmi_explanation_real(const mpmi_explanation *explanation, uint64_t index, const char **name);

// How many Booleans the costliest clique has.
uint64_t mpmi_explanation_bool_count(const mpmi_explanation *explanation);

// Gives the name of a Boolean in the costliest clique.
mpmi_status mpmi_explanation_bool(const mpmi_explanation *explanation, uint64_t index, const char **name);

// How many constraints and weights tie the costliest clique's variables together.
uint64_t mpmi_explanation_cause_count(const mpmi_explanation *explanation);

// Gives one of those constraints and weights, as short SMT-LIB text.
mpmi_status mpmi_explanation_cause(const mpmi_explanation *explanation, uint64_t index, const char **cause);

// A readable report.
const char *mpmi_explanation_text(const mpmi_explanation *explanation);

// The graph of variables and factors, for Graphviz.
const char *mpmi_explanation_dot(const mpmi_explanation *explanation);

// Frees an explanation.
void mpmi_explanation_free(mpmi_explanation *explanation);

// The nearest double: 0 or infinite if the value lies outside a double's range.
double mpmi_number_value(const mpmi_number *number);

// -1, 0 or 1.
int32_t mpmi_number_sign(const mpmi_number *number);

// The natural logarithm of the magnitude, also beyond a double's range; negative infinity for 0.
double mpmi_number_log_abs(const mpmi_number *number);

// An estimate from above of the relative error; 0 in exact mode. A mean's is relative to the standard deviation.
double mpmi_number_error(const mpmi_number *number);

// Whether the number is a fraction from exact mode.
bool mpmi_number_is_exact(const mpmi_number *number);

// The fraction in exact mode, such as "73/24" or "2", and the same as `mpmi_number_decimal` in float mode.
const char *mpmi_number_text(const mpmi_number *number);

// Scientific notation with 17 significant digits, such as "3.3799475553477956e-196120".
const char *mpmi_number_decimal(const mpmi_number *number);

// Frees a number.
void mpmi_number_free(mpmi_number *number);

// The string itself.
const char *mpmi_text_string(const mpmi_text *text);

// Frees a text.
void mpmi_text_free(mpmi_text *text);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MPMI_H */
