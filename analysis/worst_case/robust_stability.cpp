#include "analysis/worst_case/robust_stability.hpp"

#include <algorithm>
#include <deque>
#include <numbers>

#include "analysis/worst_case/cell_bound.hpp"
#include "analysis/worst_case/maximise.hpp"
#include "analysis/worst_case/samples.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Finding = RobustStability::Verdict;

/// The state matrix, or its inverse.
std::optional<Matrix> state_matrix(const SparseEquations& equations, const RestPoint& rest, bool is_inverse) {
  const std::vector<SparseEquations::Storage>& storages = equations.storages();
  SparseLu<double> lu(equations.pattern());
  if (!lu.factor(equations.values(rest.segments, port_slopes(equations, rest.variables), is_inverse ? 1.0 : 0.0,
                                  is_inverse ? 0.0 : -1.0)))
    return {};
  Matrix responses(storages.size(), equations.size());
  for (std::size_t j = 0; j < storages.size(); ++j) responses(j, storages[j].row) = 1;
  lu.solve(responses.entries());
  Matrix a(storages.size(), storages.size());
  for (std::size_t i = 0; i < storages.size(); ++i) {
    for (std::size_t j = 0; j < storages.size(); ++j)
      a(i, j) = (is_inverse ? storages[i].state : storages[i].rate)(responses.row(j).data());
  }
  return is_finite(a.entries()) ? std::optional(std::move(a)) : std::nullopt;
}

/// The slow ones of a stiff circuit are taken from the inverse. It is empty if they cannot be had.
std::vector<Complex> eigenvalues_at(const SparseEquations& equations, const RestPoint& rest) {
  std::array<std::vector<Complex>, 2> spectra;
  for (const bool is_inverse : {false, true}) {
    const std::optional<Matrix> a = state_matrix(equations, rest, is_inverse);
    std::vector<Complex>& own = spectra[is_inverse ? 1 : 0] = a ? eigenvalues(*a) : std::vector<Complex>{};
    if (own.empty()) return {};
    std::ranges::sort(own, {}, [](Complex z) { return std::abs(z); });
  }
  auto& [fast, slow] = spectra;
  const double largest = std::abs(fast.back());
  for (std::size_t i = 0; i < fast.size(); ++i) {
    const Complex inverse = slow[slow.size() - 1 - i];
    if (std::abs(inverse / slow.back()) > std::abs(fast[i]) / largest) fast[i] = 1.0 / inverse;
  }
  return fast;
}

constexpr double least_damping = 1e-10;
bool grows(Complex z) { return z.real() > least_damping * std::abs(z); }
bool decays(const std::vector<Complex>& spectrum) {
  return !spectrum.empty() && std::ranges::all_of(spectrum, [](Complex z) { return grows(-z); });
}

class StabilityProof {
 public:
  StabilityProof(const WorstCaseContext& context, double most_work)
      : context_(context), equations_(context.problem.equations), most_work_(most_work), solver_(equations_) {}

  RobustStability run() {
    const std::vector<Complex> nominal = eigenvalues_at(equations_, context_.rest);
    const Model& model = equations_.model();
    // Whatever its values, the energy of a passive circuit cannot grow.
    const bool is_passive = model.energy && model.gains.empty() &&
                            std::ranges::all_of(model.selectors, &Selector::passive) &&
                            std::ranges::all_of(model.laws, [](const Law& law) { return law.scales || law.junction; });
    if (is_passive)
      return decays(nominal) ? RobustStability{Finding::stable}
                             : undecided("the circuit has a mode without losses, which neither grows nor decays");
    const double middle = nominal.empty() ? 1 : std::abs(nominal.back()) / std::numbers::pi;
    for (const RestCell& cell : context_.cover.cells) open_.push_back({cell, {{0, middle}, {middle, infinity}}});
    std::string doubt = context_.cover.gap;
    for (; !open_.empty() && !witness_; open_.pop_front()) {
      if (context_.budget.is_spent()) return undecided(context_.budget.reason());
      if (work_ > most_work_)
        return undecided(
            "no unstable solution was found, but the work allowed did not rule one out; narrow the tolerances, or give "
            "a --time-limit of some minutes");
      if (!settle(std::move(open_.front())))
        doubt =
            "no unstable solution was found, but for some tolerances the proof could not be completed, as where a part "
            "changes its state or a mode is hardly damped";
    }
    if (witness_) return {Finding::unstable, {}, witness_of(context_.problem, *witness_), witness_->value};
    return doubt.empty() ? RobustStability{Finding::stable} : undecided(doubt);
  }

 private:
  struct Part {
    RestCell cell;
    std::vector<Interval> frequencies;  ///< at which regularity is still to be shown
  };

  static RobustStability undecided(std::string reason) { return {Finding::undecided, std::move(reason)}; }

  void try_point(const Vector& at, const RestPoint& guess) {
    std::optional<RestPoint> rest = solver_.near(at, guess);
    if (!rest) return;
    work_ += cost_of_eigenvalues();
    for (const Complex z : eigenvalues_at(equations_, *rest)) {
      if (grows(z) && (!witness_ || z.real() > witness_->value)) witness_ = {z.real(), at, *rest};
    }
  }

  double cost_of_eigenvalues() const {
    return 2 * cost_of_sample(context_.problem) + 50 * std::pow(equations_.storages().size(), 3);
  }

  /// Returns the frequencies at which narrower parameters are needed, and adds to their scores.
  std::vector<Interval> cover_frequencies(const Part& part, const CellEnclosure& enclosure, Vector& scores) {
    constexpr double ratio = 8;  // by which a range that reaches 0 or infinity is cut
    std::vector<Interval> left;
    Box box = part.cell.box;
    box.emplace_back();
    for (std::vector<Interval> open = part.frequencies; !open.empty();) {
      const Interval range = box.back() = open.back();
      open.pop_back();
      Vector own(box.size());
      work_ += cost_of_cell(context_.problem, box) + 100 * std::pow(equations_.storages().size(), 2);
      if (std::ranges::all_of(enclosure.modes, [&](const CellEnclosure::Mode& mode) {
            return ResponseEnclosure(equations_, {}, box, mode.solution.centre().segments, &mode.solution)
                .is_regular(own);
          }))
        continue;
      const bool is_wide = range.width() > 1e-9 * range.low && range.high > 1e-30 && range.low < 1e30;
      if (work_ < most_work_ && is_wide && own.back() >= std::ranges::max(own)) {
        const double cut = range.low == 0           ? range.high / ratio
                           : range.high == infinity ? range.low * ratio
                                                    : std::sqrt(range.low * range.high);
        open.insert(open.end(), {{range.low, cut}, {cut, range.high}});
      } else {
        left.push_back(range);
        add_normalised(scores, Row(own).first(scores.size()), 1);
      }
    }
    return left;
  }

  /// False if it is neither proved nor cut.
  bool settle(Part part) {
    const Box& whole = context_.problem.box;
    Box& box = part.cell.box;
    if (part.cell.kind == RestCell::Kind::unresolved) return false;
    work_ += cost_of_cell(context_.problem, box);
    const CellEnclosure enclosure(equations_, solver_, part.cell);
    Vector scores = enclosure.scores;
    if (enclosure.is_proved) {
      part.frequencies = cover_frequencies(part, enclosure, scores);
      work_ += cost_of_eigenvalues();
      const auto is_stable = [this](const CellEnclosure::Mode& mode) {
        return decays(eigenvalues_at(equations_, mode.solution.centre()));
      };
      if (part.frequencies.empty() && std::ranges::all_of(enclosure.modes, is_stable)) return true;
    }
    Vector at = centre_of(box);
    try_point(at, part.cell.guess);
    for (std::size_t j = 0; j < at.size(); ++j)
      at[j] = at[j] > whole[j].centre() ? box[j].high : at[j] < whole[j].centre() ? box[j].low : at[j];
    try_point(at, part.cell.guess);
    const std::optional<std::size_t> axis = axis_to_cut(box, whole, scores, true);
    if (!axis) return false;
    const double cut = box[*axis].centre();
    open_.emplace_back(part).cell.box[*axis].low = cut;
    open_.emplace_back(std::move(part)).cell.box[*axis].high = cut;
    return true;
  }

  const WorstCaseContext& context_;
  const SparseEquations& equations_;
  double most_work_;
  RestSolver solver_;
  std::deque<Part> open_;
  double work_ = 0;
  std::optional<Sample> witness_;
};

}  // namespace

bool has_independent_states(const SparseEquations& equations, const RestPoint& rest) {
  SparseLu<double> lu(equations.pattern());
  return lu.factor(equations.values(rest.segments, port_slopes(equations, rest.variables), 0.0, -1.0));
}

RobustStability prove_stability(const WorstCaseContext& context, double most_work) {
  constexpr std::size_t most_states = 400;
  const std::size_t states = context.problem.equations.storages().size();
  const bool is_single = context.cover.cells.size() == 1 && context.cover.cells[0].kind == RestCell::Kind::only;
  if (states == 0 && is_single) return {Finding::stable};
  if (states == 0)
    return {Finding::undecided,
            "the circuit may have several solutions, and no capacitor or inductor to tell which are stable"};
  if (states > most_states) return {Finding::undecided, "it is only tried for up to 400 capacitors and inductors"};
  return StabilityProof(context, most_work).run();
}

}  // namespace setspice::analysis
