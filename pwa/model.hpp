#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pwa/linear/form.hpp"
#include "pwa/taylor/formula.hpp"
#include "pwa/waveform.hpp"

namespace setspice::pwa {

/// A segment applies while `excess` <= 0 (< 0 if strict). Beyond, the segment `next` is the one to try.
struct Guard {
  Form excess;
  bool strict = false;
  std::size_t next = 0;
};

struct Segment {
  std::vector<Form> equations;  ///< as many in each segment of a selector
  std::vector<Guard> guards;
  /// It holds the threshold of a jump, with a blend of the laws on either side (Filippov). Its first guard then leads
  /// to the segment below the threshold, and its second to the one above.
  bool slides = false;
};

/// An element that a selector switches.
struct Member {
  static constexpr int sliding = -1;

  std::string name;
  std::vector<int> labels;  ///< for each segment of the selector: 0, 1, ... along the element's own law, or `sliding`
};

/// A part of the model that chooses between sets of linear equations: a PWL law, a comparator, a switch.
struct Selector {
  std::vector<Member> members;
  std::vector<Segment> segments;  ///< the sliding ones come last
  std::vector<Form> hull;         ///< each is <= 0 on every segment
  /// The segments of least and greatest slope, where the law is a curve.
  std::vector<std::size_t> extremes;
  std::optional<std::size_t> start;  ///< where the deck says
  bool hysteretic = false;           ///< segments overlap, so the current one is part of the state
  bool jumps = false;                ///< the law is discontinuous
  bool passive = false;              ///< a two-terminal law whose current never falls as its voltage rises
  bool rising = false;               ///< passive, and nowhere flat or upright

  /// A gate is in segment 1 just where each of these earlier selectors is in the segment beside it. Its guards say the
  /// same, but no mode needs them.
  std::vector<std::pair<std::size_t, std::size_t>> conjuncts;

  const std::string& name() const { return members.front().name; }
  bool is_gate() const { return !conjuncts.empty(); }
};

/// A segment for each selector.
using Segments = std::vector<std::size_t>;

/// output = formula(arguments), for what is not piecewise linear.
struct Law {
  std::string name;
  Variable output = one;
  std::vector<Form> arguments;
  Formula formula;

  /// For an exponential junction: Newton's steps beyond these voltages are shortened, in units of `thermal`.
  struct Junction {
    double thermal = 0;
    double forward = 0;
    double reverse = -infinity;
    double least_slope = 0;  ///< of the formula
  };
  std::optional<Junction> junction;
  /// The output is a factor times the last argument. The factor is a function of the others, which are forms of
  /// tolerances alone, and is 0 at their nominal values.
  bool scales = false;
  /// The output is what a semiconductor's charge has beyond a linear capacitor's. The charges fix the voltages, so it
  /// closes no loop that could have several solutions.
  bool is_charge = false;
  std::vector<Form> rises_with;  ///< if any: the output depends on these alone, and never falls as one of them rises
};

/// A known function of time. Its generator is the variables from `first` on.
struct Drive {
  std::string name;
  Variable first = one;
  Waveform waveform;
  double resting = 0;  ///< its value for .op
  /// The state, a tolerance, by which the generator is multiplied.
  std::optional<std::size_t> scale;
  /// Forms of tolerances: what they add to the time of each corner, if to any, and to the period. Only
  /// `with_tolerances` and the enclosure by residuals heed them.
  std::vector<Form> delays;
  Form period_change;
};

struct State {
  /// The states of a model come in this order. A tolerance never changes, and an input only when it is set anew.
  enum class Kind { dynamic, tolerance, input };

  std::string name;
  Variable variable = one;
  Form rate;
  /// The state changes by this form of the changes of the drives, the inputs and the tolerances.
  Form state_jump;
  Kind kind = Kind::dynamic;
  double nominal = 0;  ///< of a tolerance or an input
  bool is_boolean = false;
  double low = -infinity;  ///< of a tolerance or an input
  double high = infinity;
};

/// An equation through which the network can amplify: it depends on `control` without being loaded by it.
struct Gain {
  std::size_t equation = 0;
  Form control;
};

/// A starting condition for the operating point: `release`, which is 0 otherwise, takes whatever makes `pinned` 0.
struct Hold {
  Variable release = one;
  Form pinned;
};

/// The stored energy is half the sum of root^2 / (1 + factor), where the factor is that of a scaling law, or else 0.
struct EnergyTerm {
  Form root;
  std::optional<Variable> scaled_by;  ///< the output of that law
};

/// In a circuit without voltage gain, no node is further from the ground at DC than all sources together reach
/// (Willson, 1975). That is taken to hold only while the `currents` of its current sources are 0.
struct VoltageLimit {
  std::vector<Form> nodes;
  std::vector<Form> sources;
  std::vector<Form> currents;
};

/// A piecewise-affine system in implicit form: a linear network, with selectors and smooth laws at its ports.
///
/// Given the states, the drives, the laws' outputs and a segment for each selector, the equations fix every other
/// variable, and with them the rates of the states.
struct Model {
  std::size_t variables = 1;
  std::vector<Form> equations;
  std::vector<Selector> selectors;
  std::vector<Law> laws;
  std::vector<Drive> drives;
  std::vector<State> states;
  std::vector<Gain> gains;
  std::vector<Hold> holds;
  /// What is taken as 0, in this order, where the operating point of a transient leaves it open.
  std::vector<Form> leaks;
  /// It is missing if a core is perfectly coupled or has tolerances, or if a part that is no gain may give out energy.
  std::optional<std::vector<EnergyTerm>> energy;
  std::optional<VoltageLimit> voltage_limit;

  /// Time then goes in steps, and the rate of a state is its change in one step.
  bool is_discrete = false;

  Variable add_variable() { return variables++; }

  std::size_t count(State::Kind kind) const;
  /// Whether a semiconductor's charge is among the laws.
  bool has_charges() const;
  /// The first drive with tolerances in its times, or null.
  const Drive* uncertain_timing() const;
  /// Whether any of the segments holds a threshold.
  bool slides(const Segments& segments) const;
  /// The equations that hold in every mode.
  std::vector<Form> fixed_equations() const;
  /// The segments that the deck starts with, else the first ones.
  Segments default_segments() const;
  /// With each gate in the segment that the others imply.
  Segments with_gates_set(Segments segments) const;
};

/// The model at one value of each tolerance, taken from `states`, which has a value for every state. These are its
/// nominal values, and the laws that they make linear are equations. Variables, states and selectors stay as they are.
Model with_tolerances(const Model& model, Row states);
/// At the nominal values.
Model nominal_of(const Model& model);

/// The segments of another model of the same circuit. The n-th selector of an element is taken to be the same in both,
/// if it has as many segments. The others get their defaults.
Segments carried_over(const Model& from, const Segments& segments, const Model& to);

/// Every choice of segments for these selectors, with the others as given. Nothing if there are more than `most`.
std::optional<std::vector<Segments>> choices_of(const Model& model, const Segments& given,
                                                const std::vector<std::size_t>& open, std::size_t most);
/// The same for all selectors.
std::optional<std::vector<Segments>> choices_of(const Model& model, std::size_t most);

/// Equations for a selector in general position: they have any property that all its segments share, and no other.
std::vector<Form> generic_equations(const Selector& selector, std::size_t seed);

/// Likewise a tangent of a law.
Form generic_equation(const Law& law, std::size_t seed);

/// The fixed equations, and those of the selectors in general position.
std::vector<Form> with_generic_selectors(const Model& model);

}  // namespace setspice::pwa
