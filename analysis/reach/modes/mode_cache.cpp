#include "analysis/reach/modes/mode_cache.hpp"

#include <fmt/core.h>

namespace setspice::analysis {
namespace {

using namespace pwa;

/// A guard is known to within this share of the size of its terms.
constexpr double guard_rounding = 1e-14;

bool is_same(const Matrix& a, const Matrix& b) {
  return std::ranges::equal(a.entries(), b.entries(),
                            [](double x, double y) { return std::abs(x - y) <= 1e-10 * std::abs(x); });
}

}  // namespace

EnclosureContext::EnclosureContext(const System& own_system, Vector own_sizes)
    : system(&own_system),
      slopes(slopes_of(model())),
      states(model().count(State::Kind::dynamic)),
      first_input(states + model().count(State::Kind::tolerance)),
      sizes(std::move(own_sizes)),
      groups(model().selectors.size()) {
  for (const Group& group : system->structure().groups) {
    for (const std::size_t s : group.selectors) groups[s] = &group;
  }
}

Segments EnclosureContext::abrupt_part(Segments segments) const {
  for (std::size_t s = 0; s < segments.size(); ++s) segments[s] = is_abrupt(s) ? segments[s] : 0;
  return segments;
}

PointEnclosure PointEnclosure::where(const TaylorModel& measure, const Interval& range, NoiseSymbols& symbols) const {
  PointEnclosure result = *this;
  result.given.push_back(measure - range.high);
  result.given.push_back(range.low - measure);
  const double spread = covariance(measure, measure);
  if (measure.radius() <= 8 * measure.remainder() || spread == 0) return result;
  const TaylorModel miss = measure.polynomial(measure.columns()) - symbols.named(TaylorModel::of(range));
  for (TaylorModel& value : result.values) value.add(-covariance(value, measure) / spread, miss);
  return result;
}

PointEnclosure ModeView::without_mode_terms(const EnclosureContext& setting) const {
  const auto moving = static_cast<std::ptrdiff_t>(setting.system->layout().moving());
  return {{point.values.begin(), point.values.begin() + moving},
          point.given,
          {point.sizes.begin(), point.sizes.begin() + moving}};
}

CachedMode* ModeCache::cell(const Segments& segments) {
  const auto [entry, is_new] = cells_.try_emplace(segments);
  const Mode* mode = is_new ? setting_->system->mode(segments) : nullptr;
  if (mode == nullptr || mode->held.rows() > 0) return entry->second.get();
  entry->second = std::make_unique<CachedMode>(CachedMode{mode, {*setting_->system, *mode, setting_->slopes}});
  CachedMode& cell = *entry->second;
  if (!guess_.empty()) cell.laws.guess(arguments_at(setting_->model(), guess_));
  for (std::size_t r = 0; r < mode->exits.size(); ++r)
    cell.is_rough.push_back(
        cell.laws.depends(mode->guards.row(r), setting_->first_input, setting_->system->layout().states()));
  return &cell;
}

ModeView ModeCache::view_in_mode(CachedMode& cell, PointEnclosure point, NoiseSymbols& symbols,
                                 bool is_between_samples) {
  if (work_ > most_work_) throw EnclosureFailure("it takes too many steps");
  const Model& model = setting_->model();
  ModeView view{&cell, std::move(point)};
  TaylorModels& values = view.point.values;
  TaylorModels& given = view.point.given;
  view.inherited = given.size();
  const Mode& mode = *cell.mode;
  work_ += (400 + 6.0 * static_cast<double>(symbols.next())) *
           static_cast<double>(1 + mode.exits.size() + 8 * model.laws.size());
  if (!model.laws.empty()) view.laws = cell.laws.complete(values, symbols);
  work_ += (1000 + 30.0 * static_cast<double>(symbols.next())) * static_cast<double>(view.laws.iterations);
  if (view.laws.failed) {
    throw EnclosureFailure(
        fmt::format("the law of {} has no enclosure: the set is too wide for it, or leaves its domain",
                    model.laws[*view.laws.failed].name));
  }
  for (std::size_t j = view.point.sizes.size(); j < values.size(); ++j)
    view.point.sizes.push_back(values[j].range().magnitude());
  for (std::size_t r = 0; r < mode.exits.size(); ++r) {
    TaylorModel& guard = view.guards.emplace_back(combination(mode.guards.row(r), values));
    guard.widen(guard_rounding * absolute_dot(mode.guards.row(r), view.point.sizes));
    const Interval range = guard.range();
    if (view.is_empty || range.high < 0) continue;
    if (is_between_samples && !setting_->system->structure().clocked[mode.exits[r].selector]) continue;
    work_ += 30.0 * static_cast<double>(guard.columns() * given.size());
    const bool leaves_at_tie = mode.exits[r].strict && model.selectors[mode.exits[r].selector].jumps;
    // A guard that does not count as breaking must still be able to be 0. Otherwise a trajectory that ends a step just
    // beyond it would be in neither mode.
    if (highest(guard, given) > 1.5 * guard.remainder() || (leaves_at_tie && view.is_tied(r)))
      view.breaking.push_back(r);
    view.is_empty = range.low > 0 || highest(-1 * guard, given) < 0;
    given.push_back(guard);
  }
  return view;
}

void ModeCache::check_domains(const ModeView& view) const {
  for (const auto& [law, operand] : view.laws.operands) {
    if (view.highest(-1 * operand) > 1e-9 * operand.range().magnitude())
      throw EnclosureFailure(
          fmt::format("the set may leave the domain of the law of {}", setting_->model().laws[law].name));
  }
}

const TaylorModels& ModeCache::rates(ModeView& view) {
  const Matrix& rows = view.mode().rates;
  for (std::size_t i = view.rates.size(); i < rows.rows(); ++i) {
    view.rates.push_back(combination(rows.row(i), view.point.values));
    work_ += 100 + 6.0 * static_cast<double>(view.rates.back().columns());
  }
  return view.rates;
}

std::optional<TaylorModel> ModeCache::guard_rate(ModeView& view, std::size_t guard, NoiseSymbols& symbols) {
  if (view.cell->is_rough[guard]) return {};
  const Layout& layout = setting_->system->layout();
  const Row row = view.mode().guards.row(guard);
  if (rates(view).size() < layout.width() && max_norm(row.subspan(layout.moving())) > 0) {
    work_ += (3000 + 50.0 * static_cast<double>(symbols.next())) * static_cast<double>(setting_->slopes.size());
    if (!view.cell->laws.differentiate(view.laws, view.rates, symbols)) {
      view.rates.resize(layout.moving());
      return {};
    }
  }
  TaylorModel rate = combination(row.first(view.rates.size()), view.rates);
  return rate.range().is_finite() ? std::optional(std::move(rate)) : std::nullopt;
}

CachedMode* ModeCache::linearised(const ModeView& view) {
  if (!view.cell->linear) linearise(view);
  return view.cell;
}

Linearisation& ModeCache::linearise(const ModeView& view) {
  const Layout& layout = setting_->system->layout();
  const Mode& mode = view.mode();
  const std::size_t n = setting_->states;
  const std::size_t moving = layout.moving();
  const std::size_t laws = layout.width() - moving;
  const Matrix& arguments = mode.arguments;
  Matrix J = view.laws.slopes;
  for (std::size_t a = 0; a < J.columns(); ++a) {  // only slopes that bear on A need to be right
    if (view.cell->laws.depends(arguments.row(a), 0, n)) continue;
    for (std::size_t k = 0; k < laws; ++k) J(k, a) = 0;
  }
  std::optional<Linearisation>& linear = view.cell->linear;
  if (linear && is_same(J, linear->J)) return *linear;

  Matrix rates = mode.rates.block(0, 0, n, moving);
  if (laws > 0) {  // p = (I - J D)^-1 (J C [x; w] + v)
    const Matrix identity = Matrix::identity(laws);
    const auto gain = solve(identity + -1 * (J * arguments.block(0, moving, arguments.rows(), laws)), identity);
    if (!gain) throw EnclosureFailure("the smooth laws have no single solution");
    const Matrix by_residuals = mode.rates.block(0, moving, n, laws) * *gain;
    rates = (rates + by_residuals * (J * arguments.block(0, 0, arguments.rows(), moving))).beside(by_residuals);
  }
  // The set holds the states as they would be with the inputs at 0.
  const Matrix& state_jumps = setting_->system->state_jumps();
  const Matrix A = rates.block(0, 0, n, n);
  for (std::size_t j = setting_->first_input; state_jumps.rows() > 0 && j < layout.states(); ++j) {
    const Matrix extra = A * state_jumps.block(0, j, n, 1);
    for (std::size_t i = 0; i < n; ++i) rates(i, j) += extra(i, 0);
  }
  work_ += 5000;
  return linear.emplace(
      Linearisation{std::move(J), rates.block(0, n, n, layout.width() - n).transposed(), {A, setting_->sizes}});
}

}  // namespace setspice::analysis
