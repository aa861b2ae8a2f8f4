#include "mna/lowering.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

namespace setspice::mna {
namespace {

using netlist::Expr;
using Op = Expr::Op;

/// A law that is an element's current gets this conductance outside it and loses it inside, so that the linear network
/// has a solution whatever the law's output: the element may be the only way for an inductor's current.
constexpr double reference_conductance = 1e-5;
/// A signal that stands for the element's voltage, and is not merged with what is added to it.
constexpr std::string_view own_voltage = "#across";

Lowered operator*(const Real& factor, Lowered value) {
  value.affine = factor * value.affine;
  for (Piecewise& term : value.terms) {
    for (Form& piece : term.pieces) piece = factor * piece;
  }
  return value;
}

Lowered lowered(Piecewise term) {
  return term.breaks.empty() ? Lowered{term.pieces[0]} : Lowered{{}, {std::move(term)}};
}

Piecewise added(const Piecewise& a, const Piecewise& b) {
  return combine({a, b}, [](const std::vector<Form>& forms) { return forms[0] + forms[1]; });
}

Lowered operator+(Lowered a, const Lowered& b) {
  a.affine += b.affine;
  for (const Piecewise& term : b.terms) {
    const auto kin = std::ranges::find_if(
        a.terms, [&](const Piecewise& t) { return term.direction.ratio_to(t.direction).has_value(); });
    if (kin == a.terms.end()) {
      a.terms.push_back(term);
      continue;
    }
    *kin = added(*kin, term.along(kin->direction).value_or(term));
    if (!kin->breaks.empty()) continue;
    a.affine += kin->pieces[0];
    a.terms.erase(kin);
  }
  return a;
}

/// Constants stay with the operand.
Factored split(const Expr& e) {
  if (!e.constant() && is_of_tolerances(e)) return {e, 1.0};
  if (e.op() != Op::product && e.op() != Op::quotient) return {1.0, e};
  const Factored a = split(e.operands()[0]);
  const Factored b = split(e.operands()[1]);
  if (a.factor.constant() && b.factor.constant()) return {1.0, e};
  if (e.op() == Op::product) return {a.factor * b.factor, a.operand * b.operand};
  return {a.factor / b.factor, a.operand / b.operand};
}

}  // namespace

void Lowering::add_tolerance(const netlist::Unknown& tolerance, pwa::Variable variable) {
  nominal_[tolerance.signal().name()] = nominal_variables_[variable] = tolerance.nominal;
}

/// The nominal factor goes into the operand, which is then lowered just as in the nominal circuit.
Factored Lowering::factored(const Expr& e) const {
  if (nominal_.empty() || e.is_piecewise_linear()) return {1.0, e};
  const Factored parts = split(e);
  const double size = nominal(parts.factor).constant().value_or(0);
  return size == 0 ? parts : Factored{parts.factor / size, size * parts.operand};
}

Form Lowering::deviation(const netlist::Element& owner, const Expr& factor, const Form& operand) {
  using pwa::Formula;
  if (factor.constant() || operand.is_zero()) return {};
  const Translation translation(factor, [this](const Expr& part) {
    return part.is_affine() ? std::optional(signals_.form(part)) : std::nullopt;
  });
  std::vector<Form> arguments = translation.arguments();
  if (arguments.empty()) return {};
  pwa::Vector at(arguments.size());
  for (std::size_t j = 0; j < at.size(); ++j) {
    for (const pwa::Term& term : arguments[j].terms())
      at[j] += term.factor.value() * nominal_variables_.at(term.variable);
  }
  const Formula change(Formula::Op::sum, {translation.formula(), Formula::number(-translation.formula()(at))});
  const Formula product(Formula::Op::product, {change, Formula::argument(arguments.size())});
  arguments.push_back(operand);
  model_.laws.push_back({owner.name, model_.add_variable(), std::move(arguments), product, {}, true});
  return Form::of(model_.laws.back().output);
}

Lowered Lowering::lower_scaled(const Factored& product) {
  const bool conducted = conducts_;
  const Form operand = settle(lower(product.operand));
  const Form change = deviation(*owner_, product.factor, operand);
  if (nominal(product.factor).constant() != 0.0) return {operand + change};
  conducts_ = conducted;
  return {change};
}

Lowered Lowering::lower(const netlist::Element& owner, const Expr& expression, const Form& across) {
  owner_ = &owner;
  across_ = across;
  conducts_ = false;
  known_.clear();
  settled_.clear();
  // Only the whole of a junction's current is known to rise, and its voltage must be the one argument that moves.
  const auto* junction = std::get_if<netlist::Junction>(&owner.part);
  if (junction == nullptr || !junction->uncertain || plan_) return lower(expression);
  return keep_law(current_of(*junction, Expr::signal(std::string(own_voltage))));
}

Lowered Lowering::lower(const Expr& e) {
  if (e.is_affine()) return {signals_.form(e)};
  if (const auto found = known_.find(e.identity()); found != known_.end()) return found->second.second;
  return known_.emplace(e.identity(), std::pair(e, lower_anew(e))).first->second.second;
}

Lowered Lowering::lower_anew(const Expr& e) {
  const std::vector<Expr>& parts = e.operands();
  if (e.op() == Op::sum) return lower_sum(e);
  if (const Factored product = factored(e); !product.factor.constant()) return lower_scaled(product);
  // A law of one variable keeps its factor, so that its output is in the element's own units.
  const auto factor = e.op() == Op::product ? parts[0].constant() : std::nullopt;
  if (factor && !argument_of(e)) return *factor * lower(parts[1]);
  if (e.is_truth()) return choose(e, {Form::constant(1)}, {});
  if (e.op() == Op::table) return lower_table(e);
  if (e.op() == Op::abs) return extreme(lower(parts[0]), -1 * lower(parts[0]), true);
  if (e.op() == Op::maximum || e.op() == Op::minimum)
    return extreme(lower(parts[0]), lower(parts[1]), e.op() == Op::maximum);
  // A smooth branch may have no value where it is not chosen, so it stays inside one law with its condition.
  const auto is_everywhere = [this](const Expr& part) { return nominal(part).is_piecewise_linear(); };
  if (e.op() == Op::select && is_everywhere(parts[1]) && is_everywhere(parts[2]))
    return choose(parts[0], lower(parts[1]), lower(parts[2]));
  if (auto drive = as_drive(e)) return *drive;
  if (!plan_) return keep_law(e);
  if (e.op() == Op::select && affine_translation(e).arguments().size() > 1)
    return choose(parts[0], lower(parts[1]), lower(parts[2]));
  return fit(e);
}

/// The one variable of a smooth law, unless that is time.
std::optional<Form> Lowering::argument_of(const Expr& e) const {
  if (e.is_piecewise_linear() || (!nominal_.empty() && e.find_signal(Expr::Source::tolerance))) return {};
  const std::vector<Form> arguments = affine_translation(e).arguments();
  if (arguments.size() != 1 || (signals_.has("time") && arguments[0] == signals_.form(Expr::time()))) return {};
  return arguments[0];
}

/// Smooth terms of the same variable become one law.
Lowered Lowering::lower_sum(const Expr& e) {
  Lowered result;
  std::vector<std::pair<Form, std::vector<Expr>>> groups;
  for (const Expr& term : e.operands()) {
    const std::optional<Form> argument = argument_of(term);
    if (!argument) {
      result = std::move(result) + lower(term);
      continue;
    }
    auto group = std::ranges::find_if(groups, [&](const auto& g) { return g.first == *argument; });
    if (group == groups.end()) group = groups.insert(group, {*argument, {}});
    group->second.push_back(term);
  }
  for (const auto& group : groups) {
    const Expr law = sum(group.second);
    result = std::move(result) + (group.second.size() == 1 ? lower(law) : plan_ ? fit(law) : keep_law(law));
  }
  return result;
}

Lowered Lowering::lower_table(const Expr& e) {
  const Form x = settle(lower(e.operands()[0]));
  if (x.is_constant()) return lower(table(x.offset().value(), e.points(), netlist::Ends::extrapolate));
  std::vector<Vertex> vertices;
  for (const netlist::Point& point : e.points()) vertices.push_back({point.x, point.y});
  return lowered(Piecewise::through(x, vertices));
}

Lowered Lowering::choose(const Expr& truth, const Lowered& yes, const Lowered& no) {
  if (truth.op() != Op::all && truth.op() != Op::any)
    return choose(lower(truth.operands()[0]), truth.op() == Op::negative, yes, no);
  const bool all = truth.op() == Op::all;
  Lowered result = all ? yes : no;
  for (const Expr& part : truth.operands()) result = all ? choose(part, result, no) : choose(part, yes, result);
  return result;
}

/// `yes` where the difference is below 0, or unless `strict`, at 0.
Lowered Lowering::choose(const Lowered& difference, bool strict, const Lowered& yes, const Lowered& no) {
  Piecewise test;
  if (difference.terms.size() == 1) test = along(difference, difference.terms[0].direction);
  if (difference.terms.size() != 1 || !test.is_univariate()) {
    const Form form = settle(difference);
    if (form.is_constant()) return form.offset().sign() < (strict ? 0 : 1) ? yes : no;
    test = {form.without_offset(), {}, {form}};
  }
  const auto pick = [](const std::vector<Form>& forms) { return forms[0].is_zero() ? forms[2] : forms[1]; };
  return lowered(combine({test.indicator(strict), along(yes, test.direction), along(no, test.direction)}, pick));
}

Lowered Lowering::extreme(Lowered a, Lowered b, bool greatest) {
  if (a.terms.empty() && a.affine.is_constant()) std::swap(a, b);  // breaks are ordered along the signal as written
  Lowered difference = a + -1 * b;
  if (difference.terms.size() > 1 ||
      (difference.terms.size() == 1 && !along(difference, difference.terms[0].direction).is_univariate())) {
    a = {settle(a)};  // only in these variables can it be seen that the result is continuous
    b = {settle(b)};
    difference = a + -1 * b;
  }
  Lowered result = greatest ? choose(difference, false, b, a) : choose(difference, false, a, b);
  for (Piecewise& term : result.terms) {
    if (!term.is_continuous()) continue;
    for (Break& corner : term.breaks) corner.belongs_below = true;
  }
  return result;
}

Piecewise Lowering::along(const Lowered& value, const Form& direction) {
  Piecewise result{direction, {}, {value.affine}};
  for (const Piecewise& term : value.terms) {
    const auto turned = term.along(direction);
    result = added(result, turned ? *turned : Piecewise{direction, {}, {settle(term)}});
  }
  return result;
}

Form Lowering::settle(const Lowered& value) {
  Form result = value.affine;
  for (const Piecewise& term : value.terms) result += settle(term);
  return result;
}

Form Lowering::settle(const Piecewise& term) {
  if (const auto same = std::ranges::find(settled_, term, &Assignment::law); same != settled_.end())
    return Form::of(same->output);
  Assignment assignment{owner_->name, model_.add_variable(), term};
  settled_.push_back(assignment);
  Form output = Form::of(assignment.output);
  if (term.is_continuous()) {
    const bool is_curve = term.is_univariate() && std::ranges::all_of(term.breaks, &Break::belongs_below);
    model_.selectors.push_back(is_curve ? curve_selector(owner_->name, term.direction, output, term.vertices())
                                        : joint_selector({assignment}, model_));
    return output;
  }
  std::vector<std::vector<Assignment>>& groups = jumps_[term.direction.terms().back().variable];
  for (std::vector<Assignment>& group : groups) {
    if (const auto turned = term.along(group.front().law.direction)) {
      group.push_back({owner_->name, assignment.output, *turned});
      return output;
    }
  }
  groups.push_back({std::move(assignment)});
  return output;
}

/// The sine, cosine or exponential of a linear function of time is followed in closed form.
std::optional<Lowered> Lowering::as_drive(const Expr& e) {
  const bool is_wave = e.name() == "sin" || e.name() == "cos";
  if (e.op() != Op::function || (!is_wave && e.name() != "exp") || !e.operands()[0].is_affine() ||
      !signals_.has("time"))
    return {};
  const Form argument = signals_.form(e.operands()[0]);
  const auto rate = argument.without_offset().ratio_to(signals_.form(Expr::time()));
  if (!rate) return {};
  const double offset = argument.offset().value();
  constexpr double quarter = std::numbers::pi / 2;
  pwa::Drive drive{owner_->name, model_.variables};
  drive.waveform.tones.push_back(
      is_wave ? pwa::Tone{.amplitude = 1, .omega = rate->value(), .phase = offset + (e.name() == "cos" ? quarter : 0)}
              : pwa::Tone{.amplitude = std::exp(offset), .decay = -rate->value(), .phase = quarter});
  drive.resting = drive.waveform.initial_value();
  model_.variables += drive.waveform.generator_size();
  return Lowered{drive.waveform.value(model_.drives.emplace_back(drive).first)};
}

Translation Lowering::affine_translation(const Expr& e) const {
  return {e, [this](const Expr& part) { return part.is_affine() ? std::optional(signals_.form(part)) : std::nullopt; },
          across_};
}

/// Its corners and conditions become selectors, so that they are located as events.
Lowered Lowering::keep_law(const Expr& e) {
  const bool has_own_voltage = e.find_signal(own_voltage).has_value();
  const auto leaves = [&](const Expr& part) -> std::optional<Form> {
    if (has_own_voltage && part.find_signal(own_voltage))
      return part.op() == Op::signal ? std::optional(across_) : std::nullopt;
    return part.is_piecewise_linear() || part.is_truth() ? std::optional(settle(lower(part))) : std::nullopt;
  };
  const Translation translation(e, leaves, across_);
  if (translation.arguments().empty()) return lower(translation.formula()({}));
  pwa::Law law{owner_->name, model_.add_variable(), translation.arguments(), translation.formula()};
  Form result = Form::of(law.output);
  if (const auto own = std::ranges::find(law.arguments, across_); own != law.arguments.end()) {
    using pwa::Formula;
    const Formula voltage = Formula::argument(static_cast<std::size_t>(own - law.arguments.begin()));
    law.formula =
        Formula(Formula::Op::sum,
                {law.formula, Formula(Formula::Op::product, {Formula::number(-reference_conductance), voltage})});
    result += reference_conductance * across_;
    conducts_ = true;
  }
  if (const auto* junction = std::get_if<netlist::Junction>(&owner_->part)) {
    const double knee = junction->thermal * std::log(std::max(1e-9 / junction->saturation, 1.0));
    law.junction = {junction->thermal, knee, -std::max(junction->breakdown + knee, junction->thermal),
                    -reference_conductance};
  }
  model_.laws.push_back(std::move(law));
  return {result};
}

Lowered Lowering::fit(const Expr& e) {
  Translation translation = affine_translation(e);
  if (translation.arguments().size() > 1) {
    translation = {e, [&](const Expr& part) {
                     return part.is_piecewise_linear() ? std::optional(settle(lower(part))) : std::nullopt;
                   }};
  }
  if (translation.arguments().empty()) return lower(translation.formula()({}));
  if (const auto tolerance = e.find_signal(Expr::Source::tolerance)) {
    throw netlist::Error(
        owner_->position,
        fmt::format("the tolerance of {} is inside a smooth law of {}, which a sampled analysis cannot fit", *tolerance,
                    owner_->name),
        "time=dense follows it as written");
  }
  if (translation.arguments().size() > 1) {
    throw netlist::Error(
        owner_->position,
        fmt::format("{} is a smooth law of several signals, which a sampled analysis cannot fit", owner_->name),
        "time=dense follows it as written, as do .tran and .op");
  }
  const auto* junction = std::get_if<netlist::Junction>(&owner_->part);
  Fit& made = fits_.emplace_back(fit_law(translation.formula(), plan_(fits_.size()),
                                         junction != nullptr ? std::optional(*junction) : std::nullopt));
  made.element = owner_->name;
  made.position = owner_->position;
  made.argument = translation.sources()[0];
  return lowered(Piecewise::through(translation.arguments()[0], made.vertices));
}

std::vector<Fit> Lowering::finish() {
  for (const auto& entry : jumps_) {
    for (const std::vector<Assignment>& group : entry.second) model_.selectors.push_back(joint_selector(group, model_));
  }
  return std::move(fits_);
}

}  // namespace setspice::mna
