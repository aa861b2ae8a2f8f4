#include "analysis/reach/residual/feedback_form.hpp"

#include <set>

namespace setspice::analysis {
using namespace pwa;

namespace {

using Op = Formula::Op;

/// The network keeps this much more than the least slope of a passive curve, so that an open port leaves it well
/// conditioned.
constexpr double kept_conductance = 1e-5;

/// The excess of the guard that leads from a segment to the next.
std::optional<Form> upward_guard(const Selector& selector, std::size_t segment) {
  const std::vector<Guard>& guards = selector.segments[segment].guards;
  const auto guard = std::ranges::find(guards, segment + 1, &Guard::next);
  return guard == guards.end() ? std::nullopt : std::optional(guard->excess);
}

/// The formula of a scaling law is (factor + -nominal) * operand.
FeedbackLaw::Scaling scaling_of(const Formula& formula) {
  const Formula& factor = formula.operands()[0].operands()[0];
  const double nominal = -formula.operands()[0].operands()[1].value();
  if (factor.op() == Op::quotient && factor.operands().size() == 2)
    return {factor.operands()[0], factor.operands()[1], nominal};
  return {factor, Formula::number(1), nominal};
}

}  // namespace

ClosedLoop::ClosedLoop(const LinearPart& part, const std::vector<Channel>& channels, std::size_t first_law,
                       Row slopes) {
  const std::size_t m = part.channels.columns() - first_law;
  Matrix right(m, part.channels.columns());
  for (std::size_t c = 0; c < channels.size(); ++c)
    add_scaled(right.row(channels[c].law), slopes[c] + channels[c].floor, part.channels.row(c));
  Matrix loop(m, m);
  for (std::size_t l = 0; l < m; ++l) {
    for (std::size_t k = 0; k < m; ++k) {
      const double unit = l == k ? 1 : 0;
      loop(l, k) = unit - std::exchange(right(l, first_law + k), unit);
    }
  }
  if (auto solved = solve(loop, right))
    std::tie(laws, orientation) = std::pair(std::move(*solved), pwa::orientation(loop));
}

Matrix ClosedLoop::operator()(const Matrix& rows) const {
  const std::size_t first_law = rows.columns() - laws.rows();
  Matrix result = rows;
  for (std::size_t i = 0; i < rows.rows(); ++i) {
    std::ranges::fill(result.row(i).subspan(first_law), 0);
    for (std::size_t l = 0; l < laws.rows(); ++l) {
      if (rows(i, first_law + l) != 0) add_scaled(result.row(i), rows(i, first_law + l), laws.row(l));
    }
  }
  return result;
}

FeedbackForm::FeedbackForm(const System& original, const std::vector<Form>& outputs, States states)
    : model_(original.model()), states_(model_.count(State::Kind::dynamic)), outputs_(outputs.size()) {
  laws_.resize(model_.laws.size());
  model_.selectors.clear();
  const std::vector<Selector>& selectors = original.model().selectors;
  for (std::size_t s = 0; s < selectors.size(); ++s) {
    const bool is_continuous = !selectors[s].jumps && !original.structure().remembered[s];
    if (is_continuous && !original.structure().clocked[s] && replace_by_laws(selectors[s])) continue;
    switches_.push_back(s);
    remembered_.push_back(original.structure().remembered[s]);
    model_.selectors.push_back(selectors[s]);
  }
  describe_laws();
  is_passive_ = has_only_passive_parts(original.model());
  // The energy is of the voltages and currents, and a switch that they drive must see no law.
  if (states == States::any && !is_passive_ &&
      std::ranges::all_of(switches_, [&](std::size_t s) { return original.structure().clocked[s]; }))
    charge_states_ = use_charges_as_states(model_, outputs);
  for (FeedbackLaw& own : laws_) {
    const auto scales_it = [&](const Law& other) { return other.scales && other.name == own.law->name; };
    own.is_port = is_passive_ && own.curve && std::ranges::none_of(model_.laws, scales_it);
  }
  std::vector<Form> forms = outputs;
  for (std::size_t k = 0; is_passive_ && k < model_.energy->size(); ++k) {
    const EnergyTerm& term = (*model_.energy)[k];
    forms.push_back(term.root);
    energy_laws_.emplace_back();
    if (term.scaled_by)
      energy_laws_.back() = std::ranges::find(model_.laws, *term.scaled_by, &Law::output) - model_.laws.begin();
  }
  system_.emplace(model_, forms);
}

/// A selector is a polyline if all its guards are of one variable, and each equation changes at a knee by a multiple
/// of the guard. It is then the first segment's equation, less a law that is 0 up to the first knee.
bool FeedbackForm::replace_by_laws(const Selector& selector) {
  const std::vector<Segment>& segments = selector.segments;
  const std::optional<Form> first = upward_guard(selector, 0);
  if (!first || first->is_constant()) return false;
  const Form argument = first->without_offset();
  Vector knees;
  std::vector<std::vector<Real>> slopes(segments[0].equations.size(), {Real(0)});
  for (std::size_t s = 1; s < segments.size(); ++s) {
    const std::optional<Form> guard = upward_guard(selector, s - 1);
    const std::optional<Real> scale = guard ? guard->without_offset().ratio_to(argument) : std::nullopt;
    if (!scale || scale->sign() <= 0) return false;
    knees.push_back(-(guard->offset() / *scale).value());
    for (std::size_t e = 0; e < slopes.size(); ++e) {
      const Form change = segments[s].equations[e] - segments[s - 1].equations[e];
      const std::optional<Real> bend = change.is_zero() ? Real(0) : change.ratio_to(*guard);
      if (!bend) return false;
      slopes[e].push_back(slopes[e].back() - *bend * *scale);
    }
  }
  if (!std::ranges::is_sorted(knees)) return false;
  for (std::size_t e = 0; e < slopes.size(); ++e) {
    Form& equation = model_.equations.emplace_back(segments[0].equations[e]);
    if (std::ranges::all_of(slopes[e], &Real::is_zero)) continue;
    const Real least = std::ranges::min(slopes[e], {}, &Real::value);
    const Real kept = selector.passive ? least + kept_conductance : Real(0);
    Vector own;
    for (const Real& slope : slopes[e]) own.push_back((slope - kept).value());
    model_.laws.push_back({selector.name(), model_.add_variable(), {argument}});
    equation += -Form::of(model_.laws.back().output) - kept * argument;
    laws_.push_back({.curve = Curve::of_polyline(knees, own, -kept.value() * knees[0])});
  }
  return true;
}

void FeedbackForm::describe_laws() {
  std::set<Variable> constants{one};
  for (const State& state : model_.states) {
    if (state.kind == State::Kind::tolerance) constants.insert(state.variable);
  }
  std::size_t first_argument = 0;
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    const Law& law = model_.laws[l];
    FeedbackLaw& own = laws_[l];
    own.law = &law;
    own.first_argument = std::exchange(first_argument, first_argument + law.arguments.size());
    if (law.scales) own.scaling = scaling_of(law.formula);
    if (law.junction && law.arguments.size() == 1)
      own.curve = Curve::of_junction(law.formula, law.junction->least_slope, law.junction->thermal);
    const bool is_general = !own.scaling && !own.curve;
    std::vector<bool> varies(law.arguments.size());
    for (std::size_t a = own.scaling ? law.arguments.size() - 1 : 0; a < law.arguments.size(); ++a) {
      const auto is_constant = [&](const Term& term) { return constants.contains(term.variable); };
      if (is_general && std::ranges::all_of(law.arguments[a].terms(), is_constant)) continue;
      varies[a] = true;
      own.channels.push_back(channels_.size());
      channels_.push_back({l, own.first_argument + a, own.curve ? own.curve->floor() : 0});
    }
    if (is_general) own.composed.emplace(law.formula, varies);
  }
}

/// Whatever can amplify is among the gains. Of the rest, a law that is no junction or passive curve may fall.
bool FeedbackForm::has_only_passive_parts(const Model& original) const {
  const auto is_monotone = [](const FeedbackLaw& own) { return own.scaling || own.curve; };
  return original.energy && original.gains.empty() && std::ranges::all_of(laws_, is_monotone) &&
         std::ranges::all_of(original.selectors, [](const Selector& own) { return own.passive || own.jumps; });
}

bool FeedbackForm::is_linear() const {
  return std::ranges::all_of(laws_, [](const FeedbackLaw& own) { return own.scaling.has_value(); });
}

bool FeedbackForm::has_composed_laws() const {
  return std::ranges::any_of(laws_, [](const FeedbackLaw& own) { return own.composed && !own.channels.empty(); });
}

Segments FeedbackForm::switches_of(const Segments& segments) const {
  Segments result;
  for (const std::size_t s : switches_) result.push_back(segments[s]);
  return result;
}

Matrix FeedbackForm::energy_roots(const Mode& mode) const {
  const std::size_t terms = mode.outputs.rows() - outputs_;
  const bool has_law = max_norm(mode.outputs.block(outputs_, first_law(), terms, laws_.size()).entries()) > 0;
  return !is_passive_ || terms < states_ || has_law ? Matrix() : mode.outputs.block(outputs_, 0, terms, states_);
}

const LinearPart* FeedbackForm::part(const Segments& switches) const {
  const std::scoped_lock lock(mutex_);
  const auto [entry, is_new] = parts_.try_emplace(switches);
  const Mode* mode = is_new ? system_->mode(switches) : nullptr;
  if (mode == nullptr || model_.slides(switches)) return entry->second.get();
  const std::size_t width = system_->layout().width();
  LinearPart part{mode, mode->rates.block(0, 0, states_, width), Matrix(0, width),
                  mode->outputs.block(0, 0, outputs_, width)};
  for (const Channel& channel : channels_) part.channels.append(mode->arguments.row(channel.argument));
  for (std::size_t g = 0; g < mode->guards.rows(); ++g) part.observed.append(mode->guards.row(g));
  for (std::size_t g = 0; g < mode->guards.rows(); ++g) {
    Vector rate(width);
    const bool has_law = max_norm(mode->guards.row(g).subspan(first_law())) > 0;
    for (std::size_t j = 0; !has_law && j < first_law(); ++j) add_scaled(rate, mode->guards(g, j), mode->rates.row(j));
    part.observed.append(rate);
  }
  for (std::size_t i = 0; i < states_; ++i) part.observed.append(part.rates.row(i));
  part.energy_roots = energy_roots(*mode);
  return (entry->second = std::make_unique<LinearPart>(std::move(part))).get();
}

}  // namespace setspice::analysis
