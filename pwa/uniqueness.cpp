#include "pwa/uniqueness.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "pwa/layout.hpp"
#include "pwa/linear/elimination.hpp"
#include "pwa/linear/graph.hpp"
#include "pwa/taylor/enclose.hpp"
#include "pwa/taylor/formula_degree.hpp"

namespace setspice::pwa {
namespace {

/// Each costs an elimination. A loop with more is left unproved.
constexpr double most_corners = 4096;
/// Stands for a slope without a bound.
constexpr double steepest = 1e18;
/// A factor that may change by this much, as a transistor's 1 / beta does, is taken at its ends like a slope.
constexpr double wide_tolerance = 0.6;

/// The ways in which one selector or law can stand in the determinant.
struct Alternatives {
  std::vector<std::vector<Form>> equations;
  bool is_given = false;  ///< each makes a circuit of its own, whose sign need not be that of the others
};

/// Numbers the selectors, then the laws, then the gains as the members of loops.
class LoopTest {
 public:
  LoopTest(const Model& model, const std::vector<bool>& given)
      : model_(model),
        given_(given),
        layout_(model),
        first_law_(model.selectors.size()),
        first_gain_(first_law_ + model.laws.size()),
        causes_(first_gain_ + model.gains.size()),
        deciders_(first_gain_) {
    trace();
  }

  std::vector<std::string> run() const {
    std::set<std::string> names;
    for (const std::vector<std::size_t>& loop : strong_components(causes_)) {
      const bool is_closed = loop.size() > 1 || std::ranges::count(causes_[loop[0]], loop[0]) > 0;
      std::vector<std::size_t> nonlinear;
      std::ranges::copy_if(loop, std::back_inserter(nonlinear), [&](std::size_t m) { return is_nonlinear(m, loop); });
      if (!is_closed || nonlinear.empty() || is_passive(loop) || is_linear(loop, nonlinear) || keeps_sign(loop))
        continue;
      for (const std::size_t m : nonlinear) names.insert(m < first_law_ ? model_.selectors[m].name() : law(m).name);
    }
    return {names.begin(), names.end()};
  }

 private:
  const Law& law(std::size_t member) const { return model_.laws[member - first_law_]; }

  bool is_unknown(Variable v) const {
    return v < model_.variables && (!layout_.is_known(v) || layout_.column(v) >= layout_.moving());
  }

  std::vector<Form> generic(std::size_t member) const {
    if (member < first_law_) return generic_equations(model_.selectors[member], member);
    return {law(member).is_charge ? Form::of(law(member).output) : generic_equation(law(member), member)};
  }

  /// Each member's equations get a marker variable, which then shows in whatever that member bears on.
  void trace() {
    std::vector<Form> equations = model_.fixed_equations();
    std::vector<std::size_t> owners;
    const auto mark = [&](Form& equation, std::size_t owner) {
      equation += Form::of(model_.variables + owners.size());
      owners.push_back(owner);
    };
    for (std::size_t g = 0; g < model_.gains.size(); ++g) mark(equations[model_.gains[g].equation], first_gain_ + g);
    for (std::size_t m = 0; m < first_gain_; ++m) {
      for (const Form& equation : generic(m)) mark(equations.emplace_back(equation), m);
    }
    const Elimination solved(equations, [this](Variable v) { return is_unknown(v); });
    const auto watch = [&](std::vector<std::size_t>& causes, const Form& form) {
      const Form reduced = solved.reduce(form);
      for (const Term& term : reduced.terms()) {
        if (term.variable >= model_.variables) causes.push_back(owners[term.variable - model_.variables]);
      }
    };
    for (std::size_t g = 0; g < model_.gains.size(); ++g) watch(causes_[first_gain_ + g], model_.gains[g].control);
    for (std::size_t m = first_law_; m < first_gain_; ++m) {
      for (const Form& argument : law(m).arguments) {
        if (!law(m).is_charge) watch(causes_[m], argument);
        watch(deciders_[m].emplace_back(), argument);
      }
    }
    for (std::size_t s = 0; s < first_law_; ++s) {
      const std::vector<Segment>& segments = model_.selectors[s].segments;
      std::vector<std::size_t>& of_guards = deciders_[s].emplace_back();
      for (const Segment& segment : segments) {
        if (segment.slides) continue;
        for (const Guard& guard : segment.guards) watch(of_guards, guard.excess);
        for (std::size_t r = 0; r < segment.equations.size();
             ++r)  // a switch sets a slope in a loop that it is not driven by
          watch(causes_[s], segment.equations[r] - segments[0].equations[r]);
      }
      causes_[s].insert(causes_[s].end(), of_guards.begin(), of_guards.end());
    }
  }

  /// Whether the loop moves this argument of a law, or a selector's guards.
  bool moves(const std::vector<std::size_t>& loop, std::size_t member, std::size_t argument = 0) const {
    return std::ranges::any_of(deciders_[member][argument],
                               [&](std::size_t m) { return std::ranges::binary_search(loop, m); });
  }

  bool is_nonlinear(std::size_t member, const std::vector<std::size_t>& loop) const {
    if (member < first_law_) return !given_[member] && moves(loop, member);
    return member < first_gain_ && !law(member).scales;
  }

  /// Laws that are affine in all that the loop moves, as a thermistor is in its voltage, leave it linear equations.
  bool is_linear(const std::vector<std::size_t>& loop, const std::vector<std::size_t>& nonlinear) const {
    return std::ranges::all_of(nonlinear, [&](std::size_t m) {
      if (m < first_law_ || law(m).junction) return false;
      std::vector<bool> moved(law(m).arguments.size());
      for (std::size_t j = 0; j < moved.size(); ++j) moved[j] = moves(loop, m, j);
      return degree_in(law(m).formula, moved) <= 1;
    });
  }

  bool is_passive(const std::vector<std::size_t>& loop) const {
    return std::ranges::all_of(loop, [&](std::size_t m) {
      if (m >= first_law_) return m < first_gain_ && (law(m).scales || law(m).junction);
      const Selector& selector = model_.selectors[m];
      return selector.passive || !moves(loop, m) || (selector.hysteretic && given_[m]);
    });
  }

  /// As far as the tolerances' ranges and the curves' hulls bound it.
  Interval range_of(const Form& form) const {
    Interval sum;
    for (const Term& term : form.terms()) sum = sum + term.factor.value() * range_of(term.variable);
    return sum;
  }

  Interval range_of(Variable variable) const {
    if (variable == one) return {1, 1};
    const auto state = std::ranges::find(model_.states, variable, &State::variable);
    if (state != model_.states.end()) return {state->low, state->high};
    Interval range = Interval::all();
    for (const Selector& selector : model_.selectors) {
      for (const Form& face : selector.hull) {
        const double slope = face.factor(variable).value();
        if (slope != 0 && face.without_offset().terms().size() == 1)
          range.intersect(1 / slope * Interval{-infinity, -face.offset().value()});
      }
    }
    return range;
  }

  /// The argument is taken decade by decade, so that the terms of a polynomial do not hide each other's signs.
  Interval slopes_of(const Law& own, std::size_t argument) const {
    constexpr int decades = 18;
    if (own.junction) return {own.junction->least_slope, steepest};
    std::vector<Interval> box;
    for (const Form& form : own.arguments) box.push_back(range_of(form));
    if (!range_on(own.formula, box).is_continuous) return {-steepest, steepest};
    const Formula slope = own.formula.slope(argument);
    const Interval whole = box[argument];
    const auto edge = [](int k) { return std::abs(k) > decades ? k * infinity : std::sinh(2.3 * k) / 1e3; };
    Interval slopes = Interval::none();
    for (int k = -decades - 1; k <= decades; ++k) {
      box[argument] = {std::max(edge(k), whole.low), std::min(edge(k + 1), whole.high)};
      if (!box[argument].is_empty()) slopes.include(range_on(slope, box).values);
    }
    // Rounding outwards must not make a slope negative that only comes down to 0.
    const double noise = 1e-14 * (std::isfinite(slopes.magnitude()) ? slopes.magnitude() : 0);
    const auto tidy = [&](double end) { return std::abs(end) < noise ? 0 : std::clamp(end, -steepest, steepest); };
    return {tidy(slopes.low), tidy(slopes.high)};
  }

  Alternatives alternatives_of(std::size_t member, const std::vector<std::size_t>& loop) const {
    Alternatives result{{}, !is_nonlinear(member, loop)};
    if (member < first_law_) {
      const Selector& selector = model_.selectors[member];
      const bool is_curve = !result.is_given && !selector.extremes.empty();
      for (std::size_t i = 0; i < selector.segments.size(); ++i) {
        if (!selector.segments[i].slides && (!is_curve || std::ranges::count(selector.extremes, i) > 0))
          result.equations.push_back(selector.segments[i].equations);
      }
      return result;
    }
    result.equations = {{Form::of(law(member).output)}};
    result.is_given = false;
    const auto add_slope = [&](const Form& argument, Interval slopes) {
      for (std::size_t k = result.equations.size(); k-- > 0;) {
        result.equations.push_back({result.equations[k][0] - slopes.high * argument});
        result.equations[k][0] += -slopes.low * argument;
      }
    };
    for (const Form& voltage : law(member).rises_with) add_slope(voltage, {0, steepest});
    for (std::size_t j = 0; law(member).rises_with.empty() && j < law(member).arguments.size(); ++j) {
      if (moves(loop, member, j)) add_slope(law(member).arguments[j], slopes_of(law(member), j));
    }
    return result;
  }

  /// The greatest size of a scaling law's factor.
  double deviation_of(const Law& own) const {
    std::vector<Interval> box;
    for (const Form& form : std::span(own.arguments).first(own.arguments.size() - 1)) box.push_back(range_of(form));
    box.push_back({1, 1});
    return range_on(own.formula, box).values.magnitude();
  }

  /// Whether no tolerance can make these equations singular: the loop through the scaling laws has a gain below 1.
  bool withstands_tolerances(const std::vector<const Law*>& scaling, const std::vector<Form>& operands,
                             const Elimination& solved) const {
    Matrix gains(scaling.size(), scaling.size());
    for (std::size_t i = 0; i < scaling.size(); ++i) {
      const double deviation = deviation_of(*scaling[i]);
      const Form operand = solved.reduce(operands[i]);
      for (std::size_t k = 0; k < scaling.size(); ++k)
        gains(i, k) = deviation * std::abs(operand.factor(scaling[k]->output).value());
    }
    return is_contraction(gains);
  }

  bool keeps_sign(const std::vector<std::size_t>& loop) const {
    std::vector<Form> equations = model_.fixed_equations();
    std::vector<Alternatives> members;
    std::vector<const Law*> scaling;
    double corners = 1;
    for (std::size_t m = 0; m < first_gain_; ++m) {
      if (!std::ranges::binary_search(loop, m)) {
        for (Form& equation : generic(m)) equations.push_back(std::move(equation));
      } else if (m >= first_law_ && law(m).scales && deviation_of(law(m)) < wide_tolerance) {
        scaling.push_back(&law(m));
      } else if (m < first_law_ && is_nonlinear(m, loop) &&
                 (model_.selectors[m].jumps || model_.selectors[m].hysteretic)) {
        return false;
      } else {
        corners *= static_cast<double>(members.emplace_back(alternatives_of(m, loop)).equations.size());
      }
    }
    if (corners > most_corners) return false;
    const VariableTest is_open = [&](Variable v) {
      return is_unknown(v) && std::ranges::count(scaling, v, &Law::output) == 0;
    };
    const Elimination rest(equations, is_open);
    for (Alternatives& member : members) {
      for (std::vector<Form>& rows : member.equations) rows = rest.reduce(rows);
    }
    std::vector<Form> operands;
    for (const Law* own : scaling) operands.push_back(rest.reduce(own->arguments.back()));

    std::map<std::vector<std::size_t>, int> signs;  // for each choice of the given members
    for (std::size_t corner = 0; static_cast<double>(corner) < corners; ++corner) {
      std::vector<Form> rows;
      std::vector<std::size_t> choice;
      for (std::size_t digits = corner; const Alternatives& member : members) {
        const std::size_t k = std::exchange(digits, digits / member.equations.size()) % member.equations.size();
        rows.insert(rows.end(), member.equations[k].begin(), member.equations[k].end());
        if (member.is_given) choice.push_back(k);
      }
      const Elimination solved(rows, is_open);
      if (solved.rank() < rows.size()) continue;
      if (signs.emplace(choice, solved.orientation()).first->second != solved.orientation()) return false;
      if (!withstands_tolerances(scaling, operands, solved)) return false;
    }
    return !signs.empty();
  }

  const Model& model_;
  const std::vector<bool>& given_;
  Layout layout_;
  std::size_t first_law_;
  std::size_t first_gain_;
  Digraph causes_;                 ///< of each member: those that bear on it
  std::vector<Digraph> deciders_;  ///< the same for each argument of a law, and for a selector's guards together
};

}  // namespace

std::vector<std::string> ambiguous_loops(const Model& model, const std::vector<bool>& given) {
  const bool has_smooth_law = !std::ranges::all_of(model.laws, &Law::scales);
  const bool is_passive =
      model.gains.empty() && std::ranges::all_of(model.selectors, &Selector::passive) &&
      std::ranges::all_of(model.laws, [](const Law& law) { return law.scales || law.junction || law.is_charge; });
  if (model.is_discrete || is_passive || (!has_smooth_law && std::ranges::count(given, false) == 0)) return {};
  return LoopTest(model, given).run();
}

}  // namespace setspice::pwa
