#include "pwa/structure.hpp"

#include <algorithm>
#include <map>
#include <random>

#include "pwa/layout.hpp"
#include "pwa/linear/elimination.hpp"
#include "pwa/linear/graph.hpp"

namespace setspice::pwa {
namespace {

using Causes = std::vector<bool>;

/// For each selector, then each gain and each law, those of them that bear on it. A last one stands for the states.
///
/// Each one's equations get a marker variable, and the network is solved with the selectors in general position.
std::vector<Causes> trace_causes(const Model& model, const Layout& layout) {
  const std::size_t selectors = model.selectors.size();
  const std::size_t first_law = selectors + model.gains.size();
  const std::size_t count = first_law + model.laws.size();
  std::vector<Form> equations = model.fixed_equations();
  std::vector<std::size_t> owners;
  const auto mark = [&](Form& equation, std::size_t owner) {
    equation += Form::of(model.variables + owners.size());
    owners.push_back(owner);
  };
  for (std::size_t g = 0; g < model.gains.size(); ++g) mark(equations[model.gains[g].equation], selectors + g);
  for (std::size_t s = 0; s < selectors; ++s) {
    for (const Form& equation : generic_equations(model.selectors[s], s)) mark(equations.emplace_back(equation), s);
  }
  const Elimination solved(equations, [&](Variable v) { return v < model.variables && !layout.is_known(v); });

  const auto is_uncertain = [&](Variable v) {
    const std::size_t j = layout.column(v);
    return j < layout.states() || j >= layout.moving() || std::ranges::any_of(model.drives, [v](const Drive& drive) {
             return drive.scale && v >= drive.first && v < drive.first + drive.waveform.generator_size();
           });
  };
  Digraph causes(count + 1);
  const auto watch = [&](std::size_t watcher, const Form& form) {
    const Form reduced = solved.reduce(form);
    for (const Term& term : reduced.terms()) {
      if (term.variable >= model.variables) {
        causes[watcher].push_back(owners[term.variable - model.variables]);
      } else if (!layout.is_known(term.variable)) {  // the equations leave it open, so anything may bear on it
        for (std::size_t cause = 0; cause <= count; ++cause) causes[watcher].push_back(cause);
      } else if (is_uncertain(term.variable)) {
        causes[watcher].push_back(count);
        const std::size_t j = layout.column(term.variable);
        if (j >= layout.moving()) causes[watcher].push_back(first_law + j - layout.moving());
      }
    }
  };
  for (std::size_t g = 0; g < model.gains.size(); ++g) watch(selectors + g, model.gains[g].control);
  for (std::size_t l = 0; l < model.laws.size(); ++l) {
    for (const Form& argument : model.laws[l].arguments) watch(first_law + l, argument);
  }
  for (std::size_t s = 0; s < selectors; ++s) {
    for (const Segment& segment : model.selectors[s].segments) {
      if (segment.slides) continue;
      for (const Guard& guard : segment.guards) watch(s, guard.excess);
    }
  }
  return transitive_closure(causes);
}

/// A loop of continuous curves has one solution if its determinant keeps its sign, since the determinant is multilinear
/// in the slopes and so cannot vanish between the extreme ones. A large loop is only sampled; `ambiguous_loops` then
/// tells.
void test_orientation(const Model& model, const Layout& layout, Group& group) {
  constexpr std::size_t most_exhaustive = 10;
  std::vector<Form> equations = model.fixed_equations();
  for (std::size_t s = 0; s < model.selectors.size(); ++s) {
    if (std::ranges::count(group.selectors, s) > 0) continue;
    for (Form& equation : generic_equations(model.selectors[s], s)) equations.push_back(std::move(equation));
  }
  const auto is_unknown = [&](Variable v) { return !layout.is_known(v); };
  const Elimination rest(equations, is_unknown);
  std::minstd_rand random(1);
  const bool exhaustive = group.selectors.size() <= most_exhaustive;
  int seen = 0;
  for (std::size_t corner = 0; corner < (exhaustive ? std::size_t{1} << group.selectors.size() : 256); ++corner) {
    std::vector<Form> rows;
    for (std::size_t i = 0; i < group.selectors.size(); ++i) {
      const Selector& selector = model.selectors[group.selectors[i]];
      const std::size_t side = (exhaustive ? corner >> i : random() >> 8U) & 1U;
      for (const Form& row : selector.segments[selector.extremes[side]].equations) rows.push_back(rest.reduce(row));
    }
    const Elimination loop(rows, is_unknown);
    if (loop.rank() < rows.size()) continue;
    if (seen == -loop.orientation()) {
      group.remembers = true;
      return;
    }
    seen = loop.orientation();
  }
}

}  // namespace

Structure::Structure(const Model& model) : clocked(model.selectors.size()), remembered(model.selectors.size()) {
  if (model.selectors.empty()) return;
  const Layout layout(model);
  const std::vector<Causes> causes = trace_causes(model, layout);

  // The members of a loop share their causes, themselves included, and have more of them than anything upstream.
  std::map<std::pair<std::size_t, Causes>, Group> by_depth;
  for (std::size_t s = 0; s < model.selectors.size(); ++s) {
    Causes key = causes[s];
    key[s] = true;
    by_depth[{std::ranges::count(key, true), Causes(key.rbegin(), key.rend())}].selectors.push_back(s);
    clocked[s] = !causes[s].back();
  }
  for (auto& entry : by_depth) {
    Group& group = entry.second;
    const auto any = [&](auto test) {
      return std::ranges::any_of(group.selectors, [&](std::size_t s) { return test(model.selectors[s]); });
    };
    const std::size_t member = group.selectors.front();
    bool active = any([](const Selector& s) { return !s.passive; });
    for (std::size_t g = model.selectors.size(); g < model.selectors.size() + model.gains.size(); ++g) {
      active = active || (causes[member][g] && causes[g][member]);
    }
    group.loops = causes[member][member];
    if (group.loops && active) {
      group.remembers = any([](const Selector& s) { return s.jumps || s.extremes.empty(); });
      if (!group.remembers) test_orientation(model, layout, group);
    }
    group.remembers = group.remembers || any([](const Selector& s) { return s.hysteretic; });
    // A switch with memory must not react to what the others show on their way to a solution.
    std::ranges::stable_sort(group.selectors, {}, [&](std::size_t s) { return model.selectors[s].hysteretic; });
    for (const std::size_t s : group.selectors) remembered[s] = group.remembers;
    groups.push_back(std::move(group));
  }
}

std::vector<std::size_t> Structure::order() const {
  std::vector<std::size_t> result;
  for (const Group& group : groups) result.insert(result.end(), group.selectors.begin(), group.selectors.end());
  return result;
}

}  // namespace setspice::pwa
