#include "analysis/attract/local_model.hpp"

#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/reach/modes/successor_modes.hpp"

namespace setspice::analysis {

using namespace pwa;

LocalModel::LocalModel(ModeCache& mode_cache, Vector states, Segments segments, Vector radii)
    : mode_cache_(&mode_cache),
      n_(mode_cache.setting().states),
      centre_(std::move(states)),
      segments_(std::move(segments)),
      radii_(std::move(radii)),
      drift_(n_, radii_.size()) {}

/// The slopes are read off the Taylor models of a tiny box.
std::optional<LocalModel> LocalModel::find(ModeCache& mode_cache, Vector states, Segments segments, Vector radii) {
  constexpr int most_steps = 40;
  LocalModel result(mode_cache, std::move(states), std::move(segments), std::move(radii));
  for (int k = 0; k < most_steps; ++k) {
    const auto size = result.newton_step();
    if (!size) break;
    if (*size < 1e-9) return result;
  }
  return {};
}

std::optional<double> LocalModel::newton_step() {
  constexpr double tiny = 1e-7;
  const Vector& sizes = mode_cache_->setting().sizes;
  Matrix axes(n_, n_);
  for (std::size_t i = 0; i < n_; ++i) axes(i, i) = tiny * sizes[i];
  const InitialSet inputs = resting_inputs();
  const LocalModel probe(*mode_cache_, centre_, segments_, scaled(tiny, radii_));
  auto seen = probe.survey(axes, inputs);
  if (!seen) return {};
  ModeView& view = seen->views.front();
  const TaylorModels& rates = mode_cache_->rates(view);
  jacobian_ = Matrix(n_, n_);
  Matrix residuals(n_, 1 + radii_.size());
  for (std::size_t i = 0; i < n_; ++i) {
    residuals(i, 0) = -rates[i].centre();
    for (std::size_t j = 0; j < n_; ++j) jacobian_(i, j) = rates[i](1 + j) / axes(j, j);
    for (std::size_t j = 0; j < radii_.size(); ++j) residuals(i, 1 + j) = -rates[i](1 + n_ + j) / tiny;
  }
  const auto moves = solve(jacobian_, residuals);
  if (!moves) return {};
  segments_ = view.mode().segments;
  drift_ = moves->block(0, 1, n_, radii_.size());
  double size = 0;
  for (std::size_t i = 0; i < n_; ++i) {
    centre_[i] += (*moves)(i, 0);
    size = std::max(size, std::abs((*moves)(i, 0)) / (sizes[i] + std::abs(centre_[i])));
  }
  return size;
}

Matrix LocalModel::offsets() const {
  const EnclosureContext& setting = mode_cache_->setting();
  Matrix rows(n_, centre_.size());
  for (std::size_t i = 0; i < n_; ++i) {
    rows(i, i) = 1;
    for (std::size_t j = 0; j < radii_.size(); ++j) rows(i, n_ + j) = radii_[j] > 0 ? -drift_(i, j) / radii_[j] : 0;
    for (std::size_t j = setting.first_input; j < setting.system->state_jumps().rows(); ++j)
      rows(i, j) = -setting.system->state_jumps()(i, j);
  }
  return rows;
}

InitialSet LocalModel::resting_inputs() const {
  return InitialSet::point(Row(centre_).subspan(mode_cache_->setting().first_input));
}

std::optional<LocalModel::Survey> LocalModel::survey(const Matrix& axes, const InitialSet& inputs, Row shift) const {
  const Matrix moves = axes.beside(drift_);
  InitialSet set{Matrix(centre_.size(), moves.columns()), centre_, Polyhedron(moves.columns())};
  for (std::size_t i = 0; i < shift.size(); ++i) set.c[i] += shift[i];
  std::ranges::copy(moves.entries(), set.M.entries().begin());
  for (std::size_t j = 0; j < radii_.size(); ++j) set.M(n_ + j, axes.columns() + j) = radii_[j];
  const Unknowns unknowns(set, inputs, true);
  return survey(unknowns, {unknowns.states.begin(), unknowns.states.begin() + static_cast<std::ptrdiff_t>(n_)},
                unknowns.kept);
}

std::optional<LocalModel::Survey> LocalModel::survey(Unknowns unknowns, TaylorModels states, std::size_t columns) const
    try {
  const EnclosureContext& setting = mode_cache_->setting();
  Survey result{std::move(unknowns), NoiseSymbols(columns)};
  const PointEnclosure point = first_point(setting, result.unknowns, std::move(states), result.symbols);
  for (const ModeView& view : settle(*mode_cache_, point, {segments_}, true, result.symbols).views) {
    if (setting.abrupt_part(view.mode().segments) != setting.abrupt_part(segments_)) return {};
    mode_cache_->check_domains(result.views.emplace_back(mode_cache_->view_in_mode(*view.cell, point, result.symbols)));
  }
  return result.views.empty() ? std::nullopt : std::optional(std::move(result));
} catch (const EnclosureFailure&) {
  return {};
}

std::optional<TaylorModels> LocalModel::variation(const ModeView& view, const Matrix& axes,
                                                  NoiseSymbols& symbols) const {
  TaylorModels changes(mode_cache_->setting().system->layout().moving());
  for (std::size_t k = 0; k < axes.columns(); ++k) {
    const std::size_t column = symbols.fresh();
    for (std::size_t i = 0; i < n_; ++i) changes[i].coefficient(column) = axes(i, k);
  }
  if (!view.cell->laws.differentiate(view.laws, changes, symbols)) return {};
  TaylorModels result;
  for (std::size_t i = 0; i < n_; ++i) result.push_back(combination(view.mode().rates.row(i), changes));
  return result;
}

/// If x - A^-1 f(x) maps the box around the drift into itself, it has a fixed point there (Brouwer).
std::optional<std::vector<Interval>> LocalModel::outputs(std::size_t first) const {
  constexpr int most_rounds = 12;
  const auto inverse = solve(jacobian_, Matrix::identity(n_));
  const InitialSet inputs = resting_inputs();
  Matrix axes(n_, n_);
  for (int round = 0; inverse && round < most_rounds; ++round) {
    auto seen = survey(axes, inputs);
    if (!seen) break;
    Vector reach(n_);
    TaylorModels image;
    for (ModeView& view : seen->views) {
      image.clear();
      for (std::size_t i = 0; i < n_; ++i) {
        const TaylorModel step = combination(inverse->row(i), mode_cache_->rates(view));
        TaylorModel offset = -1 * step;
        offset.coefficient(1 + i) += axes(i, i);
        reach[i] = std::max(reach[i], offset.range().magnitude());
        image.push_back(seen->unknowns.states[i] - step);
      }
    }
    bool is_inside = true;
    for (std::size_t i = 0; i < n_; ++i) {
      is_inside = is_inside && reach[i] <= axes(i, i);
      axes(i, i) =
          std::max(axes(i, i), 1.2 * reach[i] + 1e-12 * (mode_cache_->setting().sizes[i] + std::abs(centre_[i])));
    }
    if (!is_inside) continue;
    if (seen->views.size() == 1) seen = survey(seen->unknowns, std::move(image), seen->symbols.next());
    if (!seen) break;
    std::vector result(mode_cache_->setting().system->outputs() - first, Interval::none());
    for (const ModeView& view : seen->views) {
      for (std::size_t r = 0; r < result.size(); ++r) {
        const TaylorModel value = combination(view.mode().outputs.row(first + r), view.point.values);
        const Interval range = view.point.given.empty() ? value.tight_range() : view.range(value);
        result[r].include(range.is_empty() ? range : range.widened(1e-12 * range.magnitude()));
      }
    }
    return result;
  }
  return {};
}

}  // namespace setspice::analysis
