#include "pwa/law_solver.hpp"

#include <algorithm>

#include "pwa/taylor/straight_line_program.hpp"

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

/// Each law with its slopes as one program.
class LawSolver::Compiled {
 public:
  explicit Compiled(const std::vector<Law>& laws) {
    for (const Law& law : laws) {
      Entry& entry = entries_.emplace_back(Entry{&law.formula, StraightLineProgram(law.arguments.size())});
      entry.value = entry.program.add(law.formula);
      for (std::size_t j = 0; j < law.arguments.size(); ++j) {
        entry.slopes.push_back(entry.program.add(law.formula.slope(j)));
        owners_.push_back(entries_.size() - 1);
      }
    }
  }

  /// A value for each law, and a slope for each argument.
  void evaluate(Row arguments, Vector& values, Vector& slopes) const {
    thread_local Vector slots;
    values.clear();
    slopes.clear();
    for (const Entry& entry : entries_) {
      const Row own = arguments.subspan(slopes.size(), entry.slopes.size());
      slots.assign(own.begin(), own.end());
      entry.program.run(slots, entry.program.size());
      values.push_back(slots[entry.value]);
      for (std::size_t j = 0; j < own.size(); ++j) {
        // The program takes 0 times infinity where a root's operand is held at 0.
        const double slope = slots[entry.slopes[j]];
        slopes.push_back(std::isfinite(slope) ? slope : entry.formula->evaluate(own, j).slope);
      }
    }
  }

  /// J times a matrix that has a row for each argument.
  Matrix chained(Row slopes, const Matrix& rows) const {
    Matrix result(entries_.size(), rows.columns());
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      if (max_norm(rows.row(j)) > 0) add_scaled(result.row(owners_[j]), slopes[j], rows.row(j));
    }
    return result;
  }
  Vector chained(Row slopes, Row changes) const {
    Vector result(entries_.size());
    for (std::size_t j = 0; j < slopes.size(); ++j) result[owners_[j]] += changes[j] == 0 ? 0 : slopes[j] * changes[j];
    return result;
  }

  /// I - J D
  Matrix loop(Row slopes, const Matrix& feedback) const {
    Matrix result = -1.0 * chained(slopes, feedback);
    for (std::size_t l = 0; l < result.rows(); ++l) result(l, l) += 1;
    return result;
  }

 private:
  struct Entry {
    const Formula* formula;
    StraightLineProgram program;
    std::size_t value = 0;
    std::vector<std::size_t> slopes;
  };

  std::vector<Entry> entries_;
  std::vector<std::size_t> owners_;  ///< the law of each argument
};

LawSolver::LawSolver(const System& system)
    : system_(&system), compiled_(std::make_shared<const Compiled>(system.model().laws)) {
  for (const Law& law : system.model().laws) arguments_.resize(arguments_.size() + law.arguments.size());
}

/// Newton's step is miss + D dp, with (I - J D) dp = J miss.
bool LawSolver::iterate(const Matrix& feedback, Row base, Vector& arguments, Vector& outputs) const {
  constexpr int max_iterations = 200;
  const std::vector<Law>& laws = system_->model().laws;
  const bool has_junctions = std::ranges::any_of(laws, [](const Law& law) { return law.junction.has_value(); });
  Vector last = arguments;
  Vector slopes;
  double last_miss = infinity;
  int retreats = 0;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    compiled_->evaluate(arguments, outputs, slopes);
    Vector miss = feedback * outputs;
    bool converged = true;
    for (std::size_t i = 0; i < miss.size(); ++i) {
      miss[i] += base[i] - arguments[i];
      converged =
          converged && std::abs(miss[i]) <= 1e-15 * (std::abs(base[i]) + absolute_dot(feedback.row(i), outputs));
    }
    // Halve a step that left the domain, or that overshot; junctions have their own rule.
    const bool valid = is_finite(outputs) && is_finite(miss);
    if (!valid || (!has_junctions && length(miss) > last_miss && retreats < 12)) {
      if (iteration == 0) return false;
      for (std::size_t i = 0; i < last.size(); ++i) arguments[i] = (arguments[i] + last[i]) / 2;
      ++retreats;
      continue;
    }
    if (converged) return true;
    const auto change = solve(compiled_->loop(slopes, feedback), compiled_->chained(slopes, miss));
    if (!change) return false;
    last = arguments;
    last_miss = length(miss);
    retreats = 0;
    converged = true;
    const double least = 1e-15 * max_norm(last) + 1e-14;
    for (std::size_t i = 0; i < last.size(); ++i) {
      const double step = miss[i] + dot(feedback.row(i), *change);
      arguments[i] += step;
      converged = converged && std::abs(step) <= 1e-9 * std::abs(last[i]) + least;
    }
    if (limit_junctions(laws, last, arguments) || !converged) continue;
    add_scaled(outputs, 1, *change);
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
  Vector values;
  Vector slopes;
  compiled_->evaluate(arguments_, values, slopes);
  // dp = J (C dx + D dp)
  const auto response =
      solve(compiled_->loop(slopes, mode.arguments.block(0, layout.moving(), arguments_.size(), count)),
            compiled_->chained(slopes, mode.arguments.block(0, 0, arguments_.size(), n)));
  if (!response) return {};
  return rows.block(0, 0, rows.rows(), n) + rows.block(0, layout.moving(), rows.rows(), count) * *response;
}

}  // namespace setspice::pwa
