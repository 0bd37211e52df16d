// mpmi for C++17: mpmi.h with ownership, exceptions and operators. mpmi.h documents each call.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// Copies of a Formula, Solution, Belief or Number share one handle; Formula::copy gives an independent model. A Term
// keeps its formula alive. A call that fails throws mpmi::Error and changes nothing. Later versions may add members to
// the end of a struct.
#ifndef MPMI_HPP
#define MPMI_HPP

#include <exception>
#include <functional>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "mpmi.h"

namespace mpmi {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

class Error : public std::runtime_error {
public:
    Error(mpmi_status status, const char *message) : std::runtime_error(message), status_(status) {}
    mpmi_status status() const noexcept { return status_; }

private:
    mpmi_status status_;
};

struct Options {
    bool exact = false;
    double tolerance = 1e-9;
    uint32_t threads = 0; // one for each core
    bool simd = true;
    double time_limit = infinity; // seconds
    uint64_t memory_limit = 0;    // bytes, or 0 for the default
    // Returns false to cancel. What it throws cancels too, and is thrown on by the call.
    std::function<bool(double done)> progress;
};

class Term;
class Formula;
class Solution;

namespace detail {

using FormulaHandle = std::shared_ptr<mpmi_formula>;

inline thread_local std::exception_ptr thrown_by_progress;

inline void check(mpmi_status status) {
    if (status == MPMI_OK) return;
    if (auto thrown = std::exchange(thrown_by_progress, nullptr)) std::rethrow_exception(thrown);
    throw Error(status, mpmi_last_error());
}

// An exception cannot be overlooked, so the formula need not remember the failure.
inline void check(const FormulaHandle &formula, mpmi_status status) {
    if (status != MPMI_OK && formula) mpmi_formula_clear_error(formula.get());
    check(status);
}

// Calls a function with its last argument as the output.
template <class Output, class Function, class... Arguments> Output get(Function function, Arguments... arguments) {
    Output output{};
    check(function(arguments..., &output));
    return output;
}

inline const char *c_string(const std::string &text) {
    if (text.find('\0') != text.npos) throw Error(MPMI_INVALID, "a string must not hold a NUL");
    return text.c_str();
}

// The C options, with the callback that they point to.
class Settings {
public:
    explicit Settings(const Options &options) : progress_(options.progress) {
        check(mpmi_options_set_exact(get(), options.exact));
        check(mpmi_options_set_tolerance(get(), options.tolerance));
        check(mpmi_options_set_threads(get(), options.threads));
        check(mpmi_options_set_simd(get(), options.simd));
        check(mpmi_options_set_time_limit(get(), options.time_limit));
        check(mpmi_options_set_memory_limit(get(), options.memory_limit));
        if (progress_) check(mpmi_options_set_progress(get(), report, this));
    }
    Settings(Settings &&) = delete;
    mpmi_options *get() const { return handle_.get(); }

private:
    static bool report(void *self, double done) noexcept try {
        return static_cast<Settings *>(self)->progress_(done);
    } catch (...) {
        thrown_by_progress = std::current_exception();
        return false;
    }
    std::unique_ptr<mpmi_options, void (*)(mpmi_options *)> handle_{mpmi_options_new(), mpmi_options_free};
    std::function<bool(double)> progress_;
};

struct Operand;

} // namespace detail

// A real or Boolean expression.
class Term {
public:
    Term() = default;
    mpmi_term handle() const { return id_; }
    std::string name() const { return detail::get<const char *>(mpmi_term_name, formula_.get(), id_); }
    mpmi_sort sort() const { return detail::get<mpmi_sort>(mpmi_term_sort, formula_.get(), id_); }

private:
    friend class Formula;
    friend class Solution;
    friend struct detail::Operand;
    Term(detail::FormulaHandle formula, mpmi_term id) : formula_(std::move(formula)), id_(id) {
        if (id == MPMI_NO_TERM) detail::check(formula_, mpmi_last_status());
    }
    detail::FormulaHandle formula_;
    mpmi_term id_ = MPMI_NO_TERM;
};

namespace detail {

// A term, or a number that becomes a constant in the formula of the other operand.
struct Operand {
    Operand(Term operand) : term(std::move(operand)) {}
    Operand(double operand) : number(operand), is_number(true) {}

    mpmi_term in(const FormulaHandle &formula) const {
        return is_number ? mpmi_const(formula.get(), number) : term.id_;
    }

    // Calls a constructor on this operand and the others.
    template <class Constructor, class... Others> Term apply(Constructor constructor, const Others &...others) const {
        const FormulaHandle *formula = &term.formula_;
        ((formula = *formula ? formula : &others.term.formula_), ...);
        return Term(*formula, constructor(formula->get(), in(*formula), others.in(*formula)...));
    }

    Term term;
    double number = 0;
    bool is_number = false;
};

template <mpmi_relation relation> mpmi_term compare(mpmi_formula *f, mpmi_term a, mpmi_term b) {
    return mpmi_compare(f, a, relation, b);
}

template <auto constructor> mpmi_term on_two(mpmi_formula *f, mpmi_term a, mpmi_term b) {
    const mpmi_term both[] = {a, b};
    return constructor(f, 2, both);
}

inline std::vector<mpmi_term> handles(const std::vector<Term> &terms) {
    std::vector<mpmi_term> result;
    for (const Term &term : terms) result.push_back(term.handle());
    return result;
}

using Arg = const Operand &;

// An operand that is no number. A function that takes one needs a conversion, so a host's own overload for Term wins.
struct TermOperand : Operand {
    template <class T, class = std::enable_if_t<std::is_convertible_v<const T &, Term>>>
    TermOperand(const T &operand) : Operand(as_term(operand)) {}
    static Term as_term(Term term) { return term; }
};

using TermArg = const TermOperand &;

} // namespace detail

inline Term operator+(detail::Arg a, detail::Arg b) { return a.apply(mpmi_add, b); }
inline Term operator-(detail::Arg a, detail::Arg b) { return a.apply(mpmi_sub, b); }
inline Term operator*(detail::Arg a, detail::Arg b) { return a.apply(mpmi_mul, b); }
inline Term operator/(detail::Arg a, detail::Arg b) { return a.apply(mpmi_div, b); }
inline Term operator-(detail::Arg a) { return a.apply(mpmi_neg); }
inline Term operator<(detail::Arg a, detail::Arg b) { return a.apply(detail::compare<MPMI_LT>, b); }
inline Term operator<=(detail::Arg a, detail::Arg b) { return a.apply(detail::compare<MPMI_LE>, b); }
inline Term operator==(detail::Arg a, detail::Arg b) { return a.apply(detail::compare<MPMI_EQ>, b); }
inline Term operator!=(detail::Arg a, detail::Arg b) { return a.apply(detail::compare<MPMI_NE>, b); }
inline Term operator>=(detail::Arg a, detail::Arg b) { return a.apply(detail::compare<MPMI_GE>, b); }
inline Term operator>(detail::Arg a, detail::Arg b) { return a.apply(detail::compare<MPMI_GT>, b); }
inline Term operator!(detail::Arg a) { return a.apply(mpmi_not); }
inline Term operator&&(detail::Arg a, detail::Arg b) { return a.apply(detail::on_two<mpmi_and>, b); }
inline Term operator||(detail::Arg a, detail::Arg b) { return a.apply(detail::on_two<mpmi_or>, b); }
inline Term operator^(detail::Arg a, detail::Arg b) { return a.apply(mpmi_xor, b); }
inline Term &operator+=(Term &a, detail::Arg b) { return a = a + b; }
inline Term &operator-=(Term &a, detail::Arg b) { return a = a - b; }
inline Term &operator*=(Term &a, detail::Arg b) { return a = a * b; }
inline Term &operator/=(Term &a, detail::Arg b) { return a = a / b; }
inline Term implies(detail::Arg premise, detail::Arg conclusion) { return premise.apply(mpmi_implies, conclusion); }
inline Term iff(detail::Arg a, detail::Arg b) { return a.apply(mpmi_iff, b); }
inline Term ite(detail::Arg condition, detail::Arg a, detail::Arg b) { return condition.apply(mpmi_ite, a, b); }
inline Term abs(detail::TermArg a) { return a.apply(mpmi_abs); }
inline Term floor(detail::TermArg a) { return a.apply(mpmi_floor); }
inline Term pow(const Term &base, uint32_t exponent) {
    return detail::Operand(base).apply([=](mpmi_formula *f, mpmi_term a) { return mpmi_pow(f, a, exponent); });
}
// An exponent of 0.5 or -1 must not become an unsigned integer.
template <class Real, class = std::enable_if_t<std::is_signed_v<Real>>> Term pow(const Term &base, Real exponent) {
    return detail::Operand(base).apply(mpmi_pow_real, detail::Operand(static_cast<double>(exponent)));
}
inline Term pow(detail::Arg base, detail::TermArg exponent) { return base.apply(mpmi_pow_real, exponent); }
inline Term exp(detail::TermArg a) { return a.apply(mpmi_exp); }
inline Term log(detail::TermArg a) { return a.apply(mpmi_log); }
inline Term sqrt(detail::TermArg a) { return a.apply(mpmi_sqrt); }
inline Term lgamma(detail::TermArg a) { return a.apply(mpmi_lgamma); }
inline Term sigmoid(detail::TermArg a) { return a.apply(mpmi_sigmoid); }
inline Term erf(detail::TermArg a) { return a.apply(mpmi_erf); }
inline Term sin(detail::TermArg a) { return a.apply(mpmi_sin); }
inline Term cos(detail::TermArg a) { return a.apply(mpmi_cos); }
inline Term normal_cdf(detail::Arg x, detail::Arg mean, detail::Arg deviation) {
    return x.apply(mpmi_normal_cdf, mean, deviation);
}

// The named densities, which mpmi.h describes. At least one argument is a term.
inline Term normal(detail::Arg x, detail::Arg mean, detail::Arg deviation) {
    return x.apply(mpmi_normal, mean, deviation);
}
inline Term lognormal(detail::Arg x, detail::Arg mean, detail::Arg deviation) {
    return x.apply(mpmi_lognormal, mean, deviation);
}
inline Term exponential(detail::Arg x, detail::Arg rate) { return x.apply(mpmi_exponential, rate); }
inline Term gamma(detail::Arg x, detail::Arg shape, detail::Arg rate) { return x.apply(mpmi_gamma, shape, rate); }
inline Term inverse_gamma(detail::Arg x, detail::Arg shape, detail::Arg scale) {
    return x.apply(mpmi_inverse_gamma, shape, scale);
}
inline Term weibull(detail::Arg x, detail::Arg shape, detail::Arg scale) { return x.apply(mpmi_weibull, shape, scale); }
inline Term beta(detail::Arg x, detail::Arg a, detail::Arg b) { return x.apply(mpmi_beta, a, b); }
inline Term laplace(detail::Arg x, detail::Arg location, detail::Arg scale) {
    return x.apply(mpmi_laplace, location, scale);
}
inline Term logistic(detail::Arg x, detail::Arg location, detail::Arg scale) {
    return x.apply(mpmi_logistic, location, scale);
}
inline Term cauchy(detail::Arg x, detail::Arg location, detail::Arg scale) {
    return x.apply(mpmi_cauchy, location, scale);
}
inline Term student(detail::Arg x, detail::Arg degrees, detail::Arg location, detail::Arg scale) {
    return x.apply(mpmi_student, degrees, location, scale);
}
inline Term uniform(detail::Arg x, detail::Arg low, detail::Arg high) { return x.apply(mpmi_uniform, low, high); }
inline Term poisson(detail::Arg count, detail::Arg rate) { return count.apply(mpmi_poisson, rate); }
inline Term negative_binomial(detail::Arg count, detail::Arg mean, detail::Arg shape) {
    return count.apply(mpmi_negative_binomial, mean, shape);
}
inline Term binomial(detail::Arg count, detail::Arg trials, detail::Arg chance) {
    return count.apply(mpmi_binomial, trials, chance);
}

// A result of any magnitude.
class Number {
public:
    // Takes over a handle.
    explicit Number(mpmi_number *handle) : handle_(handle, mpmi_number_free) {}
    double value() const { return mpmi_number_value(handle_.get()); }
    int sign() const { return mpmi_number_sign(handle_.get()); }
    double log_abs() const { return mpmi_number_log_abs(handle_.get()); }
    double error() const { return mpmi_number_error(handle_.get()); }
    bool is_exact() const { return mpmi_number_is_exact(handle_.get()); }
    std::string text() const { return mpmi_number_text(handle_.get()); }
    std::string decimal() const { return mpmi_number_decimal(handle_.get()); }

private:
    std::shared_ptr<mpmi_number> handle_;
};

namespace detail {

// Calls a query that ends in `value, number`.
template <class Query, class... Arguments> Number number(Query query, Arguments... arguments) {
    return Number(get<mpmi_number *>(query, arguments..., nullptr));
}

// Calls a query that ends in `values, numbers`, and gives `count` of them.
template <class Query, class... Arguments>
std::vector<Number> numbers(size_t count, Query query, Arguments... arguments) {
    std::vector<mpmi_number *> outputs(count);
    check(query(arguments..., nullptr, outputs.data()));
    return std::vector<Number>(outputs.begin(), outputs.end());
}

template <class Handle, class Count, class Item>
std::vector<std::string> strings(Handle handle, Count count, Item item) {
    std::vector<std::string> result;
    for (uint64_t i = 0; i < count(handle); i++) result.push_back(get<const char *>(item, handle, i));
    return result;
}

} // namespace detail

// A real variable's unnormalised marginal, as a piecewise polynomial.
class Belief {
public:
    mpmi_belief *handle() const { return handle_.get(); }
    uint64_t piece_count() const { return detail::get<uint64_t>(mpmi_belief_piece_count, handle()); }
    Number breakpoint(uint64_t index) const { return detail::number(mpmi_belief_breakpoint, handle(), index); }
    std::vector<Number> coefficients(uint64_t piece) const {
        auto count = detail::get<uint64_t>(mpmi_belief_coefficient_count, handle(), piece);
        return detail::numbers(count, mpmi_belief_coefficients, handle(), piece, count);
    }
    // The values that have a point mass, each with its probability.
    std::vector<std::pair<Number, Number>> masses() const {
        auto count = detail::get<uint64_t>(mpmi_belief_mass_count, handle());
        std::vector<mpmi_number *> points(count);
        auto probabilities = detail::numbers(count, mpmi_belief_masses, handle(), count, nullptr, points.data());
        std::vector<std::pair<Number, Number>> result;
        for (size_t i = 0; i < count; i++) result.emplace_back(Number(points[i]), probabilities[i]);
        return result;
    }
    Number density(double x) const {
        return Number(detail::get<mpmi_number *>(mpmi_belief_density_number, handle(), x));
    }
    std::vector<double> densities(std::vector<double> points) const {
        detail::check(mpmi_belief_densities(handle(), points.size(), points.data(), points.data()));
        return points;
    }
    Number cdf(double x) const { return detail::number(mpmi_belief_cdf, handle(), x); }
    double quantile(double p) const { return detail::get<double>(mpmi_belief_quantile, handle(), p); }
    double mode() const { return detail::get<double>(mpmi_belief_mode, handle()); }
    std::pair<Number, Number> support() const {
        mpmi_number *low = nullptr;
        Number high = detail::number(mpmi_belief_support, handle(), nullptr, &low);
        return {Number(low), high};
    }

private:
    friend class Solution;
    Belief(mpmi_belief *handle, std::shared_ptr<detail::Settings> settings)
        : handle_(handle, mpmi_belief_free), settings_(std::move(settings)) {}
    std::shared_ptr<mpmi_belief> handle_;
    std::shared_ptr<detail::Settings> settings_;
};

struct Marginal {
    Number mean, variance;
};

// A solved model. It is immutable, and many threads may query it at once.
class Solution {
public:
    mpmi_solution *handle() const { return handle_.get(); }
    Number z() const { return ask(mpmi_solution_z); }
    mpmi_guarantee guarantee() const { return detail::get<mpmi_guarantee>(mpmi_solution_guarantee, handle()); }
    std::vector<std::string> warnings() const {
        return detail::strings(handle(), mpmi_solution_warning_count, mpmi_solution_warning);
    }
    // In the order of samples and points.
    std::vector<Term> variables() const { return list(mpmi_solution_variable_count, mpmi_solution_variable); }
    // In the order of the gradient.
    std::vector<Term> parameters() const { return list(mpmi_solution_parameter_count, mpmi_solution_parameter); }

    Number probability(const Term &event) const { return ask(mpmi_solution_probability, event.handle()); }
    Number expectation(const Term &term) const { return ask(mpmi_solution_expectation, term.handle()); }
    Number mean(const Term &term) const { return ask(mpmi_solution_mean, term.handle()); }
    Number variance(const Term &term) const { return ask(mpmi_solution_variance, term.handle()); }
    Number moment(const Term &term, uint32_t order) const { return ask(mpmi_solution_moment, term.handle(), order); }
    Number central_moment(const Term &term, uint32_t order) const {
        return ask(mpmi_solution_central_moment, term.handle(), order);
    }
    Number covariance(const Term &a, const Term &b) const {
        return ask(mpmi_solution_covariance, a.handle(), b.handle());
    }
    Number density(const std::vector<double> &point) const {
        return ask(mpmi_solution_density, point.size(), point.data());
    }
    std::vector<Number> probabilities(const std::vector<Term> &events) const {
        auto terms = detail::handles(events);
        return detail::numbers(terms.size(), mpmi_solution_probabilities, handle(), terms.size(), terms.data());
    }
    std::vector<Marginal> marginals(const std::vector<Term> &variables) const {
        auto terms = detail::handles(variables);
        std::vector<mpmi_number *> means(terms.size());
        auto variances = detail::numbers(terms.size(), mpmi_solution_marginals, handle(), terms.size(), terms.data(),
                                         nullptr, means.data());
        std::vector<Marginal> result;
        for (size_t i = 0; i < terms.size(); i++) result.push_back({Number(means[i]), variances[i]});
        return result;
    }
    std::vector<Number> gradient() const {
        uint64_t count = mpmi_solution_parameter_count(handle());
        return detail::numbers(count, mpmi_solution_gradient, handle(), count);
    }
    Belief belief(const Term &variable) const {
        return {detail::get<mpmi_belief *>(mpmi_solution_belief, handle(), variable.handle()), settings_};
    }
    // The samples, one after the other, each with one value for each variable.
    std::vector<double> sample(uint64_t count, uint64_t seed, uint64_t first = 0) const {
        uint64_t columns = mpmi_solution_variable_count(handle());
        std::vector<double> samples;
        if (columns > 0 && count > samples.max_size() / columns) throw Error(MPMI_INVALID, "too many samples");
        samples.resize(count * columns);
        detail::check(mpmi_solution_sample(handle(), seed, first, count, columns, samples.data()));
        return samples;
    }

    Solution given(const Term &evidence) const { return condition(mpmi_solution_given, evidence.handle()); }
    Solution observe(const Term &variable, double value) const {
        return condition(mpmi_solution_observe, variable.handle(), value);
    }
    Solution observe(const Term &variable, const std::string &value) const {
        return condition(mpmi_solution_observe_text, variable.handle(), detail::c_string(value));
    }
    // Observes several variables or linear terms at once.
    Solution observe_all(const std::vector<Term> &terms, const std::vector<double> &values) const {
        if (terms.size() != values.size()) throw Error(MPMI_INVALID, "each observed term needs one value");
        return condition(mpmi_solution_observe_all, terms.size(), detail::handles(terms).data(), values.data());
    }
    // The solution of the formula as it stands now, with this one's options and evidence.
    Solution update(const Formula &formula) const;

private:
    friend class Formula;
    Solution(mpmi_solution *handle, detail::FormulaHandle formula, std::shared_ptr<detail::Settings> settings)
        : handle_(handle, mpmi_solution_free), formula_(std::move(formula)), settings_(std::move(settings)) {}
    template <class Query, class... Arguments> Number ask(Query query, Arguments... arguments) const {
        return detail::number(query, handle(), arguments...);
    }
    template <class Function, class... Arguments> Solution condition(Function function, Arguments... arguments) const {
        return {detail::get<mpmi_solution *>(function, handle(), arguments...), formula_, settings_};
    }
    template <class Count, class Item> std::vector<Term> list(Count count, Item item) const {
        std::vector<Term> terms;
        for (uint64_t i = 0; i < count(handle()); i++) {
            terms.push_back(Term(formula_, detail::get<mpmi_term>(item, handle(), i)));
        }
        return terms;
    }
    std::shared_ptr<mpmi_solution> handle_;
    detail::FormulaHandle formula_;
    std::shared_ptr<detail::Settings> settings_;
};

// The structure of a model as the solver sees it. The names and causes are those of the costliest clique.
struct Explanation {
    uint64_t components, cliques, width, depth;
    std::vector<std::string> reals, booleans, causes;
    std::string text, dot;
};

// A model under construction.
class Formula {
public:
    Formula() : Formula(mpmi_formula_new()) {}
    static Formula read(const std::string &path, const Options &options = {}) {
        return create(options, mpmi_formula_read, detail::c_string(path));
    }
    static Formula parse(std::string_view bytes, const Options &options = {}) {
        return create(options, mpmi_formula_parse, bytes.size(), bytes.data());
    }
    // An independent formula with the same model. Its terms are its own: get them by find or from its lists.
    Formula copy() const { return Formula(detail::get<mpmi_formula *>(mpmi_formula_copy, handle())); }
    mpmi_formula *handle() const { return handle_.get(); }

    Term real(const std::string &name, double low = -infinity, double high = infinity) {
        return make(mpmi_real, detail::c_string(name), low, high);
    }
    Term integer(const std::string &name, int64_t low = INT64_MIN, int64_t high = INT64_MAX) {
        return make(mpmi_int, detail::c_string(name), low, high);
    }
    Term boolean(const std::string &name) { return make(mpmi_bool, detail::c_string(name)); }
    Term parameter(const std::string &name, double value) {
        return make(mpmi_parameter, detail::c_string(name), value);
    }
    Term constant(double value) { return make(mpmi_const, value); }
    Term constant(const std::string &text) { return make(mpmi_const_text, detail::c_string(text)); }
    Term fraction(int64_t numerator, int64_t denominator) { return make(mpmi_const_fraction, numerator, denominator); }
    Term truth(bool value) { return make(mpmi_const_bool, value); }
    Term parse_term(const std::string &text) { return make(mpmi_parse_term, detail::c_string(text)); }
    Term sum(const std::vector<Term> &terms) { return combine(mpmi_sum, terms); }
    Term product(const std::vector<Term> &terms) { return combine(mpmi_product, terms); }
    Term minimum(const std::vector<Term> &terms) { return combine(mpmi_min, terms); }
    Term maximum(const std::vector<Term> &terms) { return combine(mpmi_max, terms); }
    // The entries are a container or a braced list, of terms or numbers.
    template <class Entries = std::vector<detail::Operand>> Term select(const Term &index, const Entries &entries) {
        std::vector<mpmi_term> terms;
        for (const auto &entry : entries) terms.push_back(detail::Operand(entry).in(handle_));
        return make(mpmi_select, index.handle(), terms.size(), terms.data());
    }
    Term all_of(const std::vector<Term> &terms) { return combine(mpmi_and, terms); }
    Term any_of(const std::vector<Term> &terms) { return combine(mpmi_or, terms); }

    void set_point_masses(bool enabled) { change(mpmi_formula_set_point_masses, enabled); }
    void add(const Term &constraint) { change(mpmi_add_constraint, constraint.handle()); }
    void add_weight(detail::Arg weight) { change(mpmi_add_weight, weight.in(handle_)); }
    void add_literal_weight(const Term &literal, detail::Arg weight) {
        change(mpmi_add_literal_weight, literal.handle(), weight.in(handle_));
    }
    void add_query(const std::string &name, const Term &query) {
        change(mpmi_add_query, detail::c_string(name), query.handle());
    }
    void set_parameter(const Term &parameter, double value) { change(mpmi_set_parameter, parameter.handle(), value); }
    void set_parameter(const Term &parameter, const std::string &value) {
        change(mpmi_set_parameter_text, parameter.handle(), detail::c_string(value));
    }

    Term find(const std::string &name) const { return make(mpmi_formula_find, detail::c_string(name)); }
    Term find_query(const std::string &name) const { return make(mpmi_formula_find_query, detail::c_string(name)); }
    std::vector<Term> variables() const { return list(mpmi_formula_variable_count, mpmi_formula_variable); }
    std::vector<Term> parameters() const { return list(mpmi_formula_parameter_count, mpmi_formula_parameter); }
    std::vector<Term> queries() const { return list(mpmi_formula_query_count, mpmi_formula_query); }
    std::vector<std::string> query_names() const {
        return detail::strings(handle(), mpmi_formula_query_count, mpmi_formula_query_name);
    }

    Solution solve(const Options &options = {}) const {
        auto settings = std::make_shared<detail::Settings>(options);
        return {detail::get<mpmi_solution *>(mpmi_solve, handle(), settings->get()), handle_, settings};
    }
    Explanation explain(const Options &options = {}) const {
        auto e = detail::get<mpmi_explanation *>(mpmi_explain, handle(), detail::Settings(options).get());
        std::shared_ptr<mpmi_explanation> owner(e, mpmi_explanation_free);
        return {mpmi_explanation_components(e),
                mpmi_explanation_cliques(e),
                mpmi_explanation_width(e),
                mpmi_explanation_depth(e),
                detail::strings(e, mpmi_explanation_real_count, mpmi_explanation_real),
                detail::strings(e, mpmi_explanation_bool_count, mpmi_explanation_bool),
                detail::strings(e, mpmi_explanation_cause_count, mpmi_explanation_cause),
                mpmi_explanation_text(e),
                mpmi_explanation_dot(e)};
    }
    Formula reduce(const Options &options = {}) const { return create(options, mpmi_formula_reduce, handle()); }
    std::string to_smtlib(const Options &options = {}) const {
        auto text = detail::get<mpmi_text *>(mpmi_formula_write, handle(), detail::Settings(options).get());
        std::shared_ptr<mpmi_text> owner(text, mpmi_text_free);
        return mpmi_text_string(text);
    }

private:
    explicit Formula(mpmi_formula *handle) : handle_(handle, mpmi_formula_free) {}
    template <class Function, class... Arguments>
    static Formula create(const Options &options, Function function, Arguments... arguments) {
        return Formula(detail::get<mpmi_formula *>(function, arguments..., detail::Settings(options).get()));
    }
    template <class Constructor, class... Arguments> Term make(Constructor constructor, Arguments... arguments) const {
        return {handle_, constructor(handle(), arguments...)};
    }
    template <class Constructor> Term combine(Constructor constructor, const std::vector<Term> &terms) const {
        return make(constructor, terms.size(), detail::handles(terms).data());
    }
    template <class Function, class... Arguments> void change(Function function, Arguments... arguments) {
        detail::check(handle_, function(handle(), arguments...));
    }
    template <class Count, class Item> std::vector<Term> list(Count count, Item item) const {
        std::vector<Term> terms;
        for (uint64_t i = 0; i < count(handle()); i++) terms.push_back(make(item, i));
        return terms;
    }
    detail::FormulaHandle handle_;
};

inline Solution Solution::update(const Formula &formula) const {
    return condition(mpmi_solution_update, formula.handle());
}

} // namespace mpmi

#endif
