#include "setspice/analysis/dense/resting.hpp"

#include "setspice/analysis/flowpipe/landing.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

Model at_rest(Model model, Bias bias) {
  const std::size_t n = model.count(State::Kind::dynamic);
  for (std::size_t i = 0; i < n; ++i) model.equations.push_back(model.states[i].rate);
  model.states.erase(model.states.begin(), model.states.begin() + static_cast<std::ptrdiff_t>(n));
  for (Drive& drive : model.drives) drive.scale = drive.scale ? std::optional(*drive.scale - n) : std::nullopt;
  const Layout layout(model);
  const VariableTest is_unknown = [&](Variable v) { return !layout.is_known(v); };
  const auto solved = [&] {
    std::vector<Form> equations = model.equations;
    for (std::size_t s = 0; s < model.selectors.size(); ++s) {
      for (Form& equation : generic_equations(model.selectors[s], s)) equations.push_back(std::move(equation));
    }
    return Elimination(equations, is_unknown);
  };
  for (const Hold& hold : std::exchange(model.holds, {})) {  // a source has the last word over a hold
    const bool applies = bias == Bias::initial && mentions(solved().reduce(hold.pinned), is_unknown);
    model.equations.push_back(applies ? hold.pinned : Form::of(hold.release));
  }
  Elimination known = solved();
  for (const Form& leak : model.leaks) {
    if (!mentions(known.reduce(leak), is_unknown)) continue;
    model.equations.push_back(leak);
    known = solved();
  }
  return model;
}

std::vector<Form> dynamic_states(const Model& model) {
  std::vector<Form> forms;
  for (std::size_t i = 0; i < model.count(State::Kind::dynamic); ++i)
    forms.push_back(Form::of(model.states[i].variable));
  return forms;
}

}  // namespace

Resting::Resting(const Model& model, Bias bias)
    : dynamic_(model.count(State::Kind::dynamic)),
      drives_(still_drives(model, bias)),
      model_(at_rest(model, bias)),
      system_(model_, dynamic_states(model)),
      setting_(system_, {}) {}

std::vector<Launch> Resting::solutions(const Jets& states, const Segments& segments, std::size_t columns) const {
  constexpr std::size_t most_choices = 256;
  Point point{{states.begin() + static_cast<std::ptrdiff_t>(dynamic_), states.end()}};
  const std::size_t first_drive = point.values.size();
  point.values.emplace_back(1);
  for (const Drive& drive : model_.drives) {
    for (std::size_t k = 0; k < drive.waveform.generator_size(); ++k)
      point.values.push_back(drives_[point.values.size() - first_drive] *
                             (drive.scale ? point.values[*drive.scale] : Jet(1)));
  }
  for (const Jet& value : point.values) point.sizes.push_back(value.range().magnitude());
  // Where a loop can have several solutions, a tolerance may make one that the nominal circuit lacks.
  std::vector<std::size_t> open;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (system_.structure().remembered[s] && !model_.selectors[s].start) open.push_back(s);
  }
  const auto seeds = choices_of(model_, segments, open, most_choices);
  if (!seeds) throw Breakdown("the DC solutions to start from are too many to follow over the tolerances");
  Atlas atlas(setting_);
  Symbols symbols(columns);
  std::vector<Launch> launches;
  for (const View& view : settle(atlas, point, *seeds, true, symbols).views) {
    atlas.check_domains(view);
    Launch& launch = launches.emplace_back(Launch{{}, {view.mode().segments}});
    for (std::size_t i = 0; i < dynamic_; ++i)
      launch.states.push_back(combination(view.mode().outputs.row(i), view.point.values));
  }
  if (launches.empty()) throw Breakdown("some tolerances leave no DC solution to start from");
  return launches;
}

}  // namespace setspice::analysis
