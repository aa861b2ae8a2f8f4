#include "analysis/deck/fitting.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/measurements.hpp"
#include "analysis/deck/plot_data.hpp"
#include "analysis/deck/starts.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

void include(mna::Interval& interval, double value) {
  if (std::isfinite(value)) interval = {std::min(interval.low, value), std::max(interval.high, value)};
}

/// Opposite corners of each start, in three ways, under inputs that stay at a corner or swing between two.
std::vector<Trajectory::Setup> trials(const Model& model, const std::vector<Start>& starts, const InitialSet& inputs,
                                      double stop) {
  constexpr std::size_t most_starts = 4;
  constexpr int swings = 12;
  const auto corner = [](const InitialSet& set, std::size_t pattern) {
    InitialSet unknowns{Matrix::identity(set.dimension()), Vector(set.dimension()), set.cuts};
    Vector slope;
    for (std::size_t j = 0; j < set.dimension(); ++j)
      slope.push_back((((pattern / 2) * (j + 1) / 2 + pattern) % 2 == 0) ? 1 : -1);
    return set.state_at(StarPiece(unknowns).support(slope).unknowns);
  };
  std::vector<Trajectory::Setup> result;
  for (std::size_t s = 0; s < std::min(starts.size(), most_starts); ++s) {
    for (std::size_t pattern = 0; pattern < (starts[s].set.dimension() + inputs.dimension() == 0 ? 1 : 6); ++pattern) {
      Trajectory::Setup& setup = result.emplace_back(
          Trajectory::Setup{corner(starts[s].set, pattern), starts[s].segments, stop, stop, {}, starts[s].guess});
      for (int k = 0; k < (pattern < 2 ? 1 : swings); ++k) {
        const Vector values = corner(inputs, pattern + k);
        for (std::size_t j = 0; j < values.size(); ++j)
          setup.changes.push_back({stop * k / swings, model.states.size() - values.size() + j, values[j]});
      }
    }
  }
  return result;
}

}  // namespace

Fitting::Fitting(Binding& binding, double stop, bool has_equilibria, bool fits)
    : binding_(binding),
      deck_(binding.uncertain()),
      exact_(deck_.unknowns.empty() ? binding.network() : binding.network_of(deck_)) {
  if (!fits || std::ranges::all_of(exact_.model().laws, &Law::scales)) return;
  const mna::Network dry = binding.network_of(deck_, [](std::size_t) { return mna::FitRequest{.is_dry = true}; });
  OutputCollector collector(exact_);
  std::vector<OutputFunction> output_functions;
  for (const mna::Fit& law : dry.fits()) output_functions.push_back(collector.output_function(law.argument));
  std::vector<mna::Interval> seen(output_functions.size(), {infinity, -infinity});
  const auto look = [&](Row outputs) {
    for (std::size_t i = 0; i < output_functions.size(); ++i) include(seen[i], output_functions[i](outputs));
  };
  const System system(exact_.model(), collector.outputs());
  for (const Trajectory::Setup& setup :
       trials(exact_.model(), make_starts(binding, deck_, exact_, exact_), make_inputs(deck_, exact_), stop)) {
    Trajectory trajectory(system, setup, binding.budget());
    trajectory.trace(0, 1, 100'000, [&](const Arc& arc, double time) { look(trajectory.outputs(arc, time)); });
  }
  std::vector<Vector> anchors(output_functions.size());
  if (has_equilibria) {
    const DcSolutions found = find_all_solutions(exact_.model(), Bias::resting, binding.budget());
    for (const DcSolution& solution : found.solutions) {
      Vector outputs;
      for (const Form& output : collector.outputs()) outputs.push_back(solution.point(output).value());
      look(outputs);
      for (std::size_t i = 0; i < output_functions.size(); ++i) anchors[i].push_back(output_functions[i](outputs));
    }
  }
  for (std::size_t i = 0; i < seen.size(); ++i) {
    requests_.push_back(seen[i].low <= seen[i].high ? mna::FitRequest{seen[i], seen[i], false, false, anchors[i]}
                                                    : mna::FitRequest{});
  }
  fit();
}

void Fitting::fit() {
  fitted_ = binding_.network_of(deck_, [this](std::size_t i) { return requests_.at(i); });
  if (!std::ranges::equal(fitted_->model().states, exact_.model().states, {}, &State::name, &State::name)) {
    throw Refusal("fitting the smooth laws changes which capacitors and inductors are states",
                  "put a resistance beside the smooth source");
  }
}

std::vector<netlist::Expr> Fitting::arguments() const {
  std::vector<netlist::Expr> result;
  for (const mna::Fit& law : fitted().fits()) result.push_back(law.argument.is_affine() ? law.argument : 0.0);
  return result;
}

bool Fitting::widen(const Bands& bands, std::size_t first) {
  constexpr std::size_t most_widenings = 3;
  exceeded_.clear();
  bool gains = false;
  for (std::size_t i = 0; i < requests_.size(); ++i) {
    const mna::Fit& law = fitted().fits()[i];
    mna::Interval used{infinity, -infinity};
    for (std::size_t k = 0; k < bands.pieces.size(); ++k) {
      include(used, bands.low(k, first + i));
      include(used, bands.high(k, first + i));
    }
    if (!law.argument.is_affine() || used.low > used.high || law.range.contains(used)) continue;
    exceeded_.push_back(law.element);
    // A junction's current would grow beyond all reason; its last chord is the better guess.
    if (requests_[i].cover.contains(used) || (law.is_junction && used.low >= law.range.low)) continue;
    const mna::Interval typical = requests_[i].typical;
    const double far = 10 * (typical.high - typical.low + law.range.high - law.range.low);
    include(requests_[i].cover, std::max(used.low, typical.low - far));
    include(requests_[i].cover, std::min(used.high, typical.high + far));
    gains = true;
  }
  if (!gains || ++widenings_ > most_widenings) return false;
  fit();
  return true;
}

std::vector<FitNote> Fitting::report() const {
  std::vector<FitNote> notes;
  for (const mna::Fit& law : fitted().fits()) {
    notes.push_back(
        {law.element, law.vertices.size() - 1, law.range.low, law.range.high, law.error, law.relative_error});
    if (binding_.wants_pictures()) {
      notes.back().law = law_of(law, deck_.circuit, exact_);
      for (const mna::Vertex& vertex : law.vertices)
        notes.back().vertices.push_back({vertex.x.value(), vertex.y.value()});
    }
    const std::string error =
        fmt::format("{:g}% or {:.2g}{}", 100 * law.relative_error, law.error, law.is_junction ? " A" : "");
    binding_.diagnostics().warn_of(
        law.element, law.position,
        fmt::format("the smooth law is fitted with {} segments for arguments from {:.3g} to {:.3g}, to within {}",
                    law.vertices.size() - 1, law.range.low, law.range.high, error));
    if (std::ranges::count(exceeded_, law.element) > 0) {
      binding_.diagnostics().warn_of(
          law.element, law.position,
          "the sampled model goes beyond the fit, where its error is not known; a shorter step may help");
    }
  }
  return notes;
}

}  // namespace setspice::analysis
