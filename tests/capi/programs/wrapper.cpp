// Calls all of mpmi.hpp on models whose answers have closed forms.
#include <cassert>
#include <cmath>
#include <mpmi.hpp>

using namespace mpmi;

static Options exact() {
    Options options;
    options.exact = true;
    return options;
}

template <class Action> static bool fails(mpmi_status status, Action action) try {
    action();
    return false;
} catch (const Error &error) {
    return error.status() == status && *error.what();
}

static void worked_example() {
    Formula f;
    Term x = f.real("x", 0, 2), y = f.real("y", 0, 2), b = f.boolean("b");
    f.add(x + y < 2 && (b || x > 1));
    f.add_weight(x * y * ite(x > 1, 2, 1));
    f.add_literal_weight(b, 3);
    f.add_query("flag", b);
    assert(fails(MPMI_INVALID, [&] { f.add(x); }) && fails(MPMI_INVALID, [&] { f.add(x * y < 1); }));
    assert(fails(MPMI_INVALID, [&] { f.add(x < Formula().real("z")); }) && fails(MPMI_INVALID, [] { -Term(); }));
    assert(fails(MPMI_IO, [] { Formula::read("no such file"); }));

    Number z = f.solve(exact()).z();
    assert(f.solve(exact()).guarantee() == MPMI_EXACT && f.solve().guarantee() == MPMI_BOUNDED);
    assert(z.text() == "73/24" && z.is_exact() && z.sign() == 1 && z.error() == 0 && z.decimal()[0] == '3');
    assert(std::abs(z.log_abs() - std::log(73.0 / 24)) < 1e-15);
    assert(f.solve(exact()).probabilities(f.queries())[0].text() == "63/73" && f.query_names()[0] == "flag");
    assert(f.variables()[2].name() == "b" && f.find_query("flag").sort() == MPMI_BOOL);
    assert(std::abs(Formula::parse(f.to_smtlib()).reduce().solve().z().value() - 73.0 / 24) < 1e-8);
    Explanation e = f.explain(exact());
    assert(e.components == 1 && e.cliques >= 1 && e.depth >= 1 && e.reals.size() == 2);
    assert(e.width == 1 + e.booleans.size() && !e.causes.empty() && !e.text.empty() && e.dot.find("graph") == 0);

    // Each option in its place.
    Options tight{false, 1e-6, 1, false, infinity, 16, nullptr};
    assert(tight.tolerance == 1e-6 && tight.threads == 1 && !tight.simd && tight.time_limit > tight.memory_limit);
    assert(fails(MPMI_MEMORY_LIMIT, [&] { f.to_smtlib(tight); }));
}

static void operators() {
    Formula f;
    Term x = f.real("x", 0, 1), a = x < 0.5, b = f.boolean("b"), level = ite(a, 1, ite(b, 2, 3));
    Solution s = f.solve(exact());
    const std::pair<Term, const char *> cases[] = {
        {1 - x / 4, "7/8"},         {-pow(x, 2), "-1/3"},         {level < 2, "1/2"},
        {level <= 2, "3/4"},        {level == 2, "1/4"},          {level != 1, "1/2"},
        {level >= 3, "1/4"},        {2 > level, "1/2"},           {!(a && b), "3/4"},
        {implies(a || b, a), "3/4"}, {iff(a, a && b), "3/4"},     {a ^ (a && b), "1/4"},
        {f.sum({x, x, x}), "3/2"},  {f.product({x, x, x}), "1/4"}, {f.all_of({a, b, f.truth(true)}), "1/4"},
        {f.any_of({a, b}), "3/4"},  {f.fraction(1, 3), "1/3"},    {f.constant("0.1") + f.constant(1), "11/10"},
        {f.parse_term("(* 3 x)"), "3/2"},
    };
    for (const auto &[term, expectation] : cases) assert(s.expectation(term).text() == expectation);
    Term total = x;
    (((total += 1) *= 4) -= x) /= 2;
    assert(s.expectation(total).text() == "11/4");
}

static void integers() {
    Formula f;
    Term n = f.integer("n", 0, 2), x = f.real("x", -1, 1);
    f.add_weight(f.select(n, std::vector<double>{1, 2, 5}));
    Solution s = f.solve(exact());
    assert(n.sort() == MPMI_INT && s.z().text() == "16" && s.observe(n, 2).z().text() == "10");
    assert(s.mean(abs(x)).text() == "1/2" && s.mean(floor(x)).text() == "-1/2");
    assert(s.mean(f.minimum({x, -x})).text() == "-1/2" && s.mean(f.maximum({n, x})).text() == "49/32");
    assert(s.mean(f.select(n, {x, 4, n})).text() == "9/4");
    assert(s.belief(n).masses()[2].first.text() == "2" && s.belief(n).masses()[2].second.text() == "5/8");
    f.integer("m");
    assert(fails(MPMI_UNBOUNDED, [&] { f.solve(); }));
}

static void copies() {
    Formula f;
    Term x = f.real("x", 0, 4);
    Formula shared = f, copy = f.copy();
    shared.add(x < 3);
    copy.add(copy.find("x") > 2);
    assert(f.solve(exact()).z().text() == "3" && copy.solve(exact()).z().text() == "2");
    assert(fails(MPMI_INVALID, [&] { copy.add(x < 1); }));
}

static void point_masses() {
    Formula f;
    Term d = f.real("d");
    f.add(d == 1 || d == 4);
    f.set_point_masses(true);
    assert(f.solve(exact()).mean(d).text() == "5/2");
}

// 0 < x < y < 1, with the parameter p as the weight.
static void queries() {
    Formula f = Formula::parse("(declare-const x Real) (declare-const y Real) (assert (< 0 x y 1))");
    Term x = f.find("x"), y = f.find("y"), p = f.parameter("p", 1);
    f.add_weight(p);
    f.set_parameter(p, 2);
    assert(f.solve(exact()).z().text() == "1");
    f.set_parameter(f.parameters()[0], "1/3");
    Solution s = f.solve(exact());
    assert(s.gradient()[0].text() == "3" && s.warnings().empty() && s.density({0.25, 0.5}).text() == "2");
    assert(s.variables()[1].name() == "y" && s.parameters()[0].handle() == p.handle());
    assert(s.given(y < 0.5).mean(2 * s.variables()[1]).text() == "2/3");
    assert(s.mean(y).text() == "2/3" && s.variance(y).text() == "1/18" && s.covariance(x, y).text() == "1/36");
    assert(s.moment(y, 3).text() == "2/5" && s.central_moment(x, 3).text() == "1/135");
    assert(s.marginals({x, y})[0].mean.text() == "1/3" && s.marginals({x})[0].variance.text() == "1/18");
    assert(s.given(y < 0.5).probability(y < 0.25).text() == "1/4");
    assert(s.observe(y, 0.5).mean(x).text() == "1/4" && s.observe(y, "1/3").mean(x).text() == "1/6");
    assert(s.observe_all({y - x, y}, {0.25, 0.75}).update(f).mean(x).text() == "1/2");
    std::vector<double> samples = s.sample(3, 7);
    assert(samples.size() == 6 && samples[4] < samples[5] && s.sample(1, 7, 2)[1] == samples[5]);

    Belief belief = f.solve(exact()).belief(y);
    assert(belief.piece_count() == 1 && belief.breakpoint(1).text() == "1" &&
           belief.coefficients(0)[1].text() == "1/3");
    assert(belief.density(0.25).text() == "1/2" && std::abs(belief.densities({2, 0.5})[1] - 1) < 1e-9);
    assert(belief.cdf(0.5).text() == "1/4" && std::abs(belief.quantile(0.25) - 0.5) < 1e-9 && belief.mode() > 0.999);
    assert(belief.support().first.text() == "0" && belief.support().second.text() == "1");
}

// Exact mode never finishes this chain, whose messages double in size at each link.
static void exception_from_the_callback_reaches_the_caller() {
    Formula f;
    Term previous = f.real("start", 0, 1);
    for (int i = 0; i < 200; i++) {
        Term next = f.real("x" + std::to_string(i), 0, 1);
        f.add(next - previous < f.fraction(100, 1009 + i) && previous - next < f.fraction(100, 1301 + i));
        previous = next;
    }
    Options options = exact();
    options.progress = [](double) -> bool { throw 42; };
    try {
        f.solve(options);
        assert(false);
    } catch (int thrown) {
        assert(thrown == 42);
    }
    options.progress = [](double) { return false; };
    assert(fails(MPMI_CANCELLED, [&] { f.solve(options); }));
}

// Each weight is a density or a function on [0, 1], and each value its integral there.
static void densities() {
    const double e = std::exp(1.0), pi = std::acos(-1.0), normal_mass = std::erf(std::sqrt(0.5)) / 2;
    const std::pair<Term (*)(Term), double> cases[] = {
        {[](Term x) { return exp(x); }, e - 1},
        {[](Term x) { return log(1 + x); }, std::log(4.0) - 1},
        {[](Term x) { return sqrt(x) * pow(x, 1.5); }, 1.0 / 3},
        {[](Term x) { return pow(1 + x, -2); }, 0.5},
        {[](Term x) { return pow(2, x); }, 1 / std::log(2.0)},
        {[](Term x) { return normal(x, 0, 1); }, normal_mass},
        {[](Term x) { return lognormal(x, 0, 1); }, 0.5},
        {[](Term x) { return exponential(x, 1); }, 1 - 1 / e},
        {[](Term x) { return gamma(x, 2, 1); }, 1 - 2 / e},
        {[](Term x) { return beta(x, 2, 3); }, 1},
        {[](Term x) { return laplace(x, 0, 1); }, (1 - 1 / e) / 2},
        {[](Term x) { return logistic(x, 0, 1); }, e / (1 + e) - 0.5},
        {[](Term x) { return cauchy(x, 0, 2); }, std::atan(0.5) / pi},
        {[](Term x) { return student(x, 1, 0, 1); }, 0.25},
        {[](Term x) { return uniform(x, 0, 4); }, 0.25},
        {[](Term x) { return poisson(1, x); }, 1 - 2 / e},
        {[](Term x) { return binomial(1, 3, x); }, 0.25},
        {[](Term x) { return lgamma(x); }, std::log(2 * pi) / 2},
        {[](Term x) { return sigmoid(x); }, std::log((1 + e) / 2)},
        {[](Term x) { return normal_cdf(x, 0.5, 3); }, 0.5},
        {[](Term x) { return erf(x); }, std::erf(1.0) - (1 - 1 / e) / std::sqrt(pi)},
        {[](Term x) { return sin(x); }, 1 - std::cos(1.0)},
        {[](Term x) { return mpmi::cos(x); }, std::sin(1.0)},
        {[](Term x) { return weibull(x, 2, 1); }, 1 - 1 / e},
        {[](Term x) { return inverse_gamma(x, 1, 2); }, 1 / (e * e)},
        {[](Term x) { return negative_binomial(0, x, 1); }, std::log(2.0)},
    };
    for (auto [weight, integral] : cases) {
        Formula f;
        f.add_weight(weight(f.real("x", 0, 1)));
        assert(std::abs(f.solve().z().value() / integral - 1) < 1e-9);
    }
}

int main() {
    densities();
    operators();
    exception_from_the_callback_reaches_the_caller();
    worked_example();
    integers();
    copies();
    point_masses();
    queries();
}
