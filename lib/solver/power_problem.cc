// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/power_problem.h"

#include "solver/interior_point.h"

#include <limits>
#include <utility>

namespace gr::underlay::solver {
namespace {

// Newton's method on the water-filling dual. The predicted decrease is about the square of the
// rows' residual, so this tolerance leaves the rate within negligible_gain of its bound.
constexpr double water_filling_tolerance = 1e-19;
constexpr double water_filling_resolution = 1e-14; // the rounding of a long sum of doubles
/// From nearby prices it needs a few evaluations. After so many, the interior-point method is used.
constexpr int water_filling_evaluations = 25;

// The cost of one pass over a power problem, in the unit of Powers::work. Only the shares of the
// search's effort depend on these.
constexpr double pass_fixed_work = 300;
constexpr double pass_entry_work = 4;
constexpr double pass_entry_limit_work = 3;
constexpr double pass_row_work = 60;
constexpr int setup_passes = 2;
constexpr int passes_per_interior_step = 3;

/// Sums weight * log(1 + snr) with one logarithm for many of a user's terms.
class RateSum {
public:
    explicit RateSum(const Problem& problem)
        : d_weights(problem.weights), d_products(problem.users, 1.0) {}

    /// Adds snr(n) for each n from `first` to before `end`.
    template <class Snr>
    void add(int user, int first, int end, Snr snr) {
        constexpr double least_factor_snr = 1e-4; // 1 + snr keeps 12 of its digits
        constexpr double most_product = 1e200;    // one more factor cannot overflow
        double product = d_products[user];
        for (int n = first; n < end; ++n) {
            const double each = snr(n);
            if (product > most_product)
                d_sum += d_weights[user] * std::log(std::exchange(product, 1));
            if (each < least_factor_snr && each > 0)
                d_sum += d_weights[user] * std::log1p(each);
            else
                product *= 1 + each;
        }
        d_products[user] = product;
    }

    double total() const {
        double sum = d_sum;
        for (std::size_t k = 0; k < d_products.size(); ++k)
            sum += d_products[k] > 1 ? d_weights[k] * std::log(d_products[k]) : 0;
        return sum;
    }

private:
    const double* d_weights;
    std::vector<double> d_products;
    double d_sum = 0;
};

/// The dual of a power problem with linear costs: water-filling, eq. (32).
class WaterFilling final : public DualFunction {
public:
    WaterFilling(const PowerProblem& powers, const Eigen::MatrixXd& costs)
        : d_powers(powers), d_costs(costs), d_x(powers.size()),
          d_typical(Prices::Zero(powers.problem.rows())) {
        for (const auto& entry : powers.entries)
            d_typical[entry.user] =
                std::max(d_typical[entry.user], entry.weight * std::min(entry.snr, 1.0));
        const double largest = d_typical.maxCoeff();
        d_typical.tail(costs.cols()).setConstant(largest);
        d_typical = d_typical.cwiseMax(least_typical_share * largest);
    }

    void expand(const Prices& prices, Expansion& result) override {
        result.gradient.setOnes(prices.size());
        result.hessian.setZero(prices.size(), prices.size());
        result.diagonal_rows = d_powers.problem.users;
        // Few constraints are usual, and their sums then stay in registers.
        const int limits = d_powers.problem.limits();
        (this->*(limits == 1   ? &WaterFilling::fill<1>
                 : limits == 2 ? &WaterFilling::fill<2>
                 : limits == 3 ? &WaterFilling::fill<3>
                               : &WaterFilling::fill<Eigen::Dynamic>))(prices, result);
        result.value = d_powers.rate(d_x) + prices.dot(result.gradient);
        d_bound = std::min(d_bound, result.value);
        ++d_evaluations;
    }

    const Prices& typical_prices() const override { return d_typical; }
    const Eigen::VectorXd& fractions() const { return d_x; }
    double bound() const { return d_bound; }
    int evaluations() const { return d_evaluations; }

private:
    /// Finds the fractions, and adds their terms of the derivatives.
    template <int Limits>
    void fill(const Prices& prices, Expansion& result) {
        using Vector = Eigen::Matrix<double, Limits, 1>;
        const int users = d_powers.problem.users;
        const int limits = Limits == Eigen::Dynamic ? d_powers.problem.limits() : Limits;
        const Vector limit_prices = prices.tail(limits);
        Vector spent = Vector::Zero(limits), cross = spent, costs = spent;
        auto pairs = Eigen::Matrix<double, Limits, Limits>::Zero(limits, limits).eval();
        int n = 0;
        for (const int end : d_powers.run_ends) {
            const int user = d_powers.entries[n].user;
            const double own_price = prices[user];
            double used = 0, own = 0;
            cross.setZero();
            for (; n < end; ++n) {
                const auto& entry = d_powers.entries[n];
                double cost = own_price * entry.budget;
                for (int j = 0; j < limits; ++j)
                    cost += limit_prices[j] * (costs[j] = d_costs(n, j));
                const double inverse_cost = 1 / cost;
                const double water_level = entry.weight * inverse_cost;
                const double x = d_x[n] = std::clamp(water_level - entry.noise, 0.0, 1.0);
                const double sensitivity = x > 0 && x < 1 ? water_level * inverse_cost : 0;
                used += entry.budget * x;
                own += sensitivity * entry.budget * entry.budget;
                for (int j = 0; j < limits; ++j) {
                    spent[j] += costs[j] * x;
                    cross[j] += sensitivity * costs[j] * entry.budget;
                    for (int i = 0; i <= j; ++i)
                        pairs(j, i) += sensitivity * costs[j] * costs[i];
                }
            }
            result.gradient[user] -= used;
            result.hessian(user, user) += own;
            for (int j = 0; j < limits; ++j)
                result.hessian(users + j, user) += cross[j];
        }
        for (int j = 0; j < limits; ++j) {
            result.gradient[users + j] -= spent[j];
            for (int i = 0; i <= j; ++i)
                result.hessian(users + j, users + i) = pairs(j, i);
        }
    }

    const PowerProblem& d_powers;
    const Eigen::MatrixXd& d_costs;
    Eigen::VectorXd d_x;
    Prices d_typical;
    double d_bound = std::numeric_limits<double>::infinity();
    int d_evaluations = 0;
};

/// Lowers x until every row holds with a margin for rounding, and records it.
void accept(const PowerProblem& powers, Eigen::VectorXd x, Powers& result) {
    const ScaledProblem& problem = powers.problem;
    constexpr double margin = 1 + 1e-12; // above the rounding of a sum over thousands of terms
    const Eigen::VectorXd usage = powers.usage(x);
    const Eigen::VectorXd excess = (usage * margin).cwiseMax(1);
    const double worst = problem.limits() > 0 ? excess.tail(problem.limits()).maxCoeff() : 1;
    const Eigen::VectorXd shrink = excess.cwiseMax(worst).cwiseInverse();
    for (int n = 0; n < powers.size(); ++n) {
        const auto& entry = powers.entries[n];
        x[n] *= shrink[entry.user];
        result.power[entry.subcarrier] = x[n] * entry.most_power;
    }
    result.rate = powers.rate(x);
    constexpr double least_slack = 1e-9; // keeps each norm above 0, since its range divides by it
    for (int j = 0; j < problem.limits(); ++j)
        result.norms[j] =
            powers.norm(j, x) + std::max(1 - usage[problem.users + j], least_slack) / 2;
}

} // namespace

PowerProblem::PowerProblem(const ScaledProblem& whole, const std::vector<int>& user)
    : problem(whole) {
    constexpr double below_one = 1 - 1e-15; // so that load * most_power cannot round to above 1
    entries.reserve(user.size());
    for (int n = 0; n < problem.subcarriers; ++n) {
        const int k = user[n];
        if (k < 0 || problem.weights[k] <= 0)
            continue;
        const std::size_t i = problem.index(k, n);
        double load = 0;
        for (const ScaledConstraint& constraint : problem.scaled)
            load = std::max(load, constraint.linear(i) + constraint.deviation(i));
        double most = std::min(problem.budgets[k], below_one / load);
        if (problem.caps)
            most = std::min(most, problem.caps[i]);
        const double snr = problem.gains[i] * most;
        if (most > least_power && snr > least_snr)
            entries.push_back(
                {n, k, most, problem.weights[k], snr, 1 / snr, most / problem.budgets[k]});
    }
    run_ends.reserve(entries.size());
    for (int n = 1; n <= size(); ++n)
        if (n == size() || entries[n].user != entries[n - 1].user)
            run_ends.push_back(n);
    linear.resize(size(), problem.limits());
    deviation.resize(size(), problem.limits());
    for (int j = 0; j < problem.limits(); ++j) {
        for (int n = 0; n < size(); ++n) {
            const std::size_t i = problem.index(entries[n].user, entries[n].subcarrier);
            linear(n, j) = problem.scaled[j].linear(i) * entries[n].most_power;
            deviation(n, j) = problem.scaled[j].deviation(i) * entries[n].most_power;
        }
    }
}

double PowerProblem::rate(const Eigen::VectorXd& x) const {
    RateSum sum(problem);
    int first = 0;
    for (const int end : run_ends) {
        sum.add(entries[first].user, first, end, [&](int n) { return entries[n].snr * x[n]; });
        first = end;
    }
    return sum.total();
}

double PowerProblem::norm(int j, const Eigen::VectorXd& x) const {
    if (!problem.scaled[j].is_cone())
        return 0;
    const auto terms = deviation.col(j).cwiseProduct(x);
    return problem.scaled[j].norm() == Norm::l2 ? terms.norm() : terms.maxCoeff();
}

Eigen::VectorXd PowerProblem::usage(const Eigen::VectorXd& x) const {
    Eigen::VectorXd usage = Eigen::VectorXd::Zero(problem.rows());
    for (int n = 0; n < size(); ++n)
        usage[entries[n].user] += entries[n].budget * x[n];
    for (int j = 0; j < problem.limits(); ++j)
        usage[problem.users + j] = linear.col(j).dot(x) + norm(j, x);
    return usage;
}

Powers best_powers(const ScaledProblem& problem, const std::vector<int>& user, const Prices& start,
                   double rate_to_beat) {
    Powers result(problem, user);
    const PowerProblem powers(problem, user);
    if (powers.size() == 0)
        return result;
    const double pass_work =
        pass_fixed_work +
        (pass_entry_work + pass_entry_limit_work * problem.limits()) * powers.size() +
        pass_row_work * problem.rows();

    // From nearby prices Newton's method needs a few steps. It cannot handle cones, and may stall
    // where the rate is nearly linear; the interior-point method is slower, but does not.
    if (!problem.has_cones && start.size() == problem.rows()) {
        WaterFilling dual(powers, powers.linear);
        result.prices = start;
        const auto beaten = [&] { return dual.bound() <= rate_to_beat; };
        minimise(
            dual, result.prices,
            {water_filling_tolerance, water_filling_resolution, water_filling_evaluations, beaten});
        result.bound = dual.bound();
        result.work = (setup_passes + dual.evaluations()) * pass_work;
        if (beaten())
            return result;
        accept(powers, dual.fractions(), result);
        if (result.rate >= result.bound * (1 - negligible_gain))
            return result;
    }
    const InteriorSolution interior = interior_point(powers);
    result.tangents.setZero(problem.subcarriers, problem.limits());
    for (int n = 0; n < powers.size(); ++n)
        result.tangents.row(powers.entries[n].subcarrier) = interior.tangents.row(n);
    const Eigen::MatrixXd costs = powers.linear + powers.deviation.cwiseProduct(interior.tangents);
    WaterFilling dual(powers, costs);
    Expansion certificate;
    dual.expand(interior.prices, certificate);
    accept(powers, interior.x, result);
    result.prices = interior.prices;
    result.bound = certificate.value;
    result.work += passes_per_interior_step * interior.iterations * pass_work;
    return result;
}

} // namespace gr::underlay::solver
