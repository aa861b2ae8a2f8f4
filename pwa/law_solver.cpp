#include "pwa/law_solver.hpp"

#include <algorithm>

namespace setspice::pwa {
namespace {

/// Beyond the knee, a step is taken in the logarithm: the current rises as the tangent foretold.
double limited_rise(double from, double to, double knee, double thermal) {
  const double base = std::max(from, knee);
  return to > base + 2 * thermal ? base + thermal * std::log1p((to - base) / thermal) : to;
}

double length(Row row) { return std::sqrt(dot(row, row)); }

}  // namespace

Tangent tangent_at(const std::vector<Law>& laws, Row arguments) {
  Tangent tangent{Vector(laws.size()), Matrix(laws.size(), arguments.size())};
  std::size_t first = 0;
  for (std::size_t i = 0; i < laws.size(); ++i) {
    const Row own = arguments.subspan(first, laws[i].arguments.size());
    for (std::size_t j = 0; j < own.size(); ++j) {
      const Formula::Dual result = laws[i].formula.evaluate(own, j);
      tangent.values[i] = result.value;
      tangent.slopes(i, first++) = result.slope;
    }
  }
  return tangent;
}

Vector arguments_at(const Model& model, Row variables) {
  Vector arguments;
  for (const Law& law : model.laws) {
    for (const Form& argument : law.arguments) {
      double& sum = arguments.emplace_back();
      for (const auto& [variable, factor] : argument.terms())
        sum += factor.value() * (variable == one ? 1 : variable < variables.size() ? variables[variable] : 0);
    }
  }
  return arguments;
}

bool limit_junctions(const std::vector<Law>& laws, Row from, std::span<double> to) {
  bool limited = false;
  std::size_t i = 0;
  for (const Law& law : laws) {
    if (const auto& junction = law.junction) {
      const double wanted = to[i];
      to[i] = limited_rise(from[i], to[i], junction->forward, junction->thermal);
      to[i] = -limited_rise(-from[i], -to[i], -junction->reverse, junction->thermal);
      limited = limited || to[i] != wanted;
    }
    i += law.arguments.size();
  }
  return limited;
}

LawSolver::LawSolver(const System& system) : system_(&system) {
  for (const Law& law : system.model().laws) arguments_.resize(arguments_.size() + law.arguments.size());
}

bool LawSolver::iterate(const Matrix& feedback, Row base, Vector& arguments, Vector& outputs) const {
  constexpr int max_iterations = 200;
  const std::vector<Law>& laws = system_->model().laws;
  const bool has_junctions = std::ranges::any_of(laws, [](const Law& law) { return law.junction.has_value(); });
  Vector last = arguments;
  double last_miss = infinity;
  int retreats = 0;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const Tangent tangent = tangent_at(laws, arguments);
    Vector miss = feedback * tangent.values;
    bool converged = true;
    for (std::size_t i = 0; i < miss.size(); ++i) {
      const double size = std::abs(base[i]) + absolute_dot(feedback.row(i), tangent.values);
      miss[i] += base[i] - arguments[i];
      converged = converged && std::abs(miss[i]) <= 1e-15 * size;
    }
    // Halve a step that left the domain, or that overshot; junctions have their own rule.
    const bool valid = is_finite(tangent.values) && is_finite(miss);
    if (!valid || (!has_junctions && length(miss) > last_miss && retreats < 12)) {
      if (iteration == 0) return false;
      for (std::size_t i = 0; i < last.size(); ++i) arguments[i] = (arguments[i] + last[i]) / 2;
      ++retreats;
      continue;
    }
    outputs = tangent.values;
    if (converged) return true;
    const auto step = solve(Matrix::identity(miss.size()) + -1.0 * (feedback * tangent.slopes), miss);
    if (!step) return false;
    last = arguments;
    last_miss = length(miss);
    retreats = 0;
    converged = true;
    for (std::size_t i = 0; i < last.size(); ++i) {
      arguments[i] += (*step)[i];
      converged = converged && std::abs((*step)[i]) <= 1e-9 * std::abs(last[i]) + 1e-15 * max_norm(last) + 1e-14;
    }
    if (limit_junctions(laws, last, arguments) || !converged) continue;
    for (std::size_t i = 0; i < outputs.size(); ++i) outputs[i] += dot(tangent.slopes.row(i), *step);
    return true;
  }
  return false;
}

bool LawSolver::complete(const Mode& mode, std::span<double> point) {
  const Layout& layout = system_->layout();
  const std::size_t count = layout.width() - layout.moving();
  if (count == 0) return true;
  const Matrix feedback = mode.arguments.block(0, layout.moving(), arguments_.size(), count);
  std::ranges::fill(point.last(count), 0.0);
  const Vector base = mode.arguments * point;
  Vector outputs;
  // From the last solution, then from where the laws give nothing, then from a point inside most domains.
  for (int attempt = 0; attempt < 3; ++attempt) {
    Vector arguments = attempt == 0 ? arguments_ : attempt == 1 ? base : Vector(base.size(), 0.5);
    if (attempt == 1) limit_junctions(system_->model().laws, Vector(base.size()), arguments);
    for (std::size_t i = 0; i < base.size(); ++i) {
      if (max_norm(feedback.row(i)) == 0) arguments[i] = base[i];
    }
    if (!iterate(feedback, base, arguments, outputs)) continue;
    arguments_ = std::move(arguments);
    std::ranges::copy(outputs, point.last(count).begin());
    return true;
  }
  return false;
}

std::optional<Matrix> LawSolver::jacobian(const Mode& mode, const Matrix& rows) const {
  const Layout& layout = system_->layout();
  const std::size_t n = layout.states();
  const std::size_t count = layout.width() - layout.moving();
  const Matrix slopes = tangent_at(system_->model().laws, arguments_).slopes;
  // dp = J (C dx + D dp)
  const Matrix loop = slopes * mode.arguments.block(0, layout.moving(), arguments_.size(), count);
  const auto response =
      solve(Matrix::identity(count) + -1.0 * loop, slopes * mode.arguments.block(0, 0, arguments_.size(), n));
  if (!response) return {};
  return rows.block(0, 0, rows.rows(), n) + rows.block(0, layout.moving(), rows.rows(), count) * *response;
}

}  // namespace setspice::pwa
