#include "analysis/reach/dense/parametric_operating_point.hpp"

#include "analysis/op/rest_model.hpp"
#include "analysis/reach/modes/successor_modes.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

std::vector<Form> dynamic_states(const Model& model) {
  std::vector<Form> forms;
  for (std::size_t i = 0; i < model.count(State::Kind::dynamic); ++i)
    forms.push_back(Form::of(model.states[i].variable));
  return forms;
}

}  // namespace

ParametricOperatingPoint::ParametricOperatingPoint(const Model& model, Bias bias, std::vector<Branch> branches)
    : branches_(std::move(branches)),
      dynamic_(model.count(State::Kind::dynamic)),
      drives_(still_drives(model, bias)),
      model_(at_rest(model, bias)),
      system_(model_, dynamic_states(model)),
      setting_(system_, {}) {}

PointEnclosure ParametricOperatingPoint::point_at(const TaylorModels& states) const {
  PointEnclosure point{{states.begin() + static_cast<std::ptrdiff_t>(dynamic_), states.end()}};
  const std::size_t first_drive = point.values.size();
  point.values.emplace_back(1);
  for (const Drive& drive : model_.drives) {
    for (std::size_t k = 0; k < drive.waveform.generator_size(); ++k)
      point.values.push_back(drives_[point.values.size() - first_drive] *
                             (drive.scale ? point.values[*drive.scale] : TaylorModel(1)));
  }
  for (const TaylorModel& value : point.values) point.sizes.push_back(value.range().magnitude());
  return point;
}

/// Each nominal solution goes on as one branch. Enclosures that are apart cannot be of the same one, so they hold all.
std::vector<InitialEnclosure> ParametricOperatingPoint::solutions(const TaylorModels& states, const Segments& segments,
                                                                  std::size_t columns) const {
  constexpr std::size_t most_choices = 256;
  const PointEnclosure point = point_at(states);
  // Where a loop can have several solutions, a tolerance may make one that the nominal circuit lacks.
  std::vector<std::size_t> open;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (system_.structure().remembered[s] && !model_.selectors[s].start && branches_.size() < 2) open.push_back(s);
  }
  NoiseSymbols symbols(columns);
  std::vector<InitialEnclosure> initial_enclosures;
  std::vector<std::pair<Segments, TaylorModels>> arguments;
  for (const Branch& branch : branches_) {
    const auto seeds = choices_of(model_, branches_.size() > 1 ? branch.segments : segments, open, most_choices);
    if (!seeds) throw EnclosureFailure("the DC solutions to start from are too many to follow over the tolerances");
    ModeCache mode_cache(setting_, branch.variables);
    const std::size_t earlier = arguments.size();
    for (const ModeView& view : settle(mode_cache, point, *seeds, true, symbols).views) {
      mode_cache.check_domains(view);
      const auto may_be_same = [&](const auto& other) {
        return other.first == view.mode().segments &&
               std::ranges::equal(other.second, view.laws.arguments, [](const TaylorModel& a, const TaylorModel& b) {
                 return (a - b).range().widened(1e-9 * a.range().magnitude() + 1e-12).contains(0);
               });
      };
      if (std::ranges::any_of(std::span(arguments).first(earlier), may_be_same))
        throw EnclosureFailure("two DC solutions to start from come too near to be told apart");
      arguments.emplace_back(view.mode().segments, view.laws.arguments);
      InitialEnclosure& initial_enclosure =
          initial_enclosures.emplace_back(InitialEnclosure{{}, {view.mode().segments}});
      for (std::size_t i = 0; i < dynamic_; ++i)
        initial_enclosure.states.push_back(combination(view.mode().outputs.row(i), view.point.values));
    }
  }
  if (initial_enclosures.empty()) throw EnclosureFailure("some tolerances leave no DC solution to start from");
  return initial_enclosures;
}

}  // namespace setspice::analysis
