#include "analysis/dc/sparse_equations.hpp"

#include <algorithm>
#include <set>
#include <stdexcept>

#include "analysis/dc/exponents.hpp"
#include "pwa/layout.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t no_parameter = ~std::size_t{0};

bool compares(const Formula& formula) {
  return formula.op() == Formula::Op::less || formula.op() == Formula::Op::less_equal ||
         std::ranges::any_of(formula.operands(), compares);
}

}  // namespace

SparseRow::SparseRow(const Form& form) {
  terms_.reserve(form.terms().size());
  for (const Term& term : form.terms()) terms_.emplace_back(term.variable, term.factor.value());
}

double SparseRow::size(const double* variables) const {
  double sum = 0;
  for (const auto& [variable, factor] : terms_) sum += std::abs(factor * variables[variable]);
  return sum;
}

double CompiledLaw::tangent(Row given, double* port_slopes) const {
  thread_local Vector at;
  const double operand = given.back();
  at.assign(given.begin(), given.end() - (scales() ? 1 : 0));
  program.run(at, with_port_slopes);
  for (std::size_t i = 0; i < ports.size(); ++i) port_slopes[i] = at[scales() ? value : slopes[ports[i]]];
  return scales() ? at[value] * operand : at[value];
}

SparseEquations::SparseEquations(const Model& given) : given_(&given), model_(&given) {
  if (given.states.size() > given.count(State::Kind::dynamic) && !std::ranges::all_of(given.laws, &Law::scales))
    model_ = &with_exponents_.emplace(with_exponents_as_variables(given));
  const Model& model = *model_;
  parameter_of_.assign(model.variables, no_parameter);
  for (const State& state : model.states) {
    if (state.kind == State::Kind::dynamic) continue;
    parameter_of_[state.variable] = parameters_.size();
    parameters_.push_back(&state);
  }
  is_linear_input_.resize(parameters_.size());
  laws_of_.resize(parameters_.size());
  add_linear_rows();
  add_selectors();
  first_law_entry_ = entries_.size();
  for (const Law& law : model.laws) add_law(law);
  Vector unused;
  for (const State& state : model.states) {
    if (state.kind != State::Kind::dynamic) continue;
    const Storage& storage =
        storages_.emplace_back(Storage{rows_++, SparseRow(state.rate), SparseRow(Form::of(state.variable))});
    add_terms(storage.row, storage.rate, unused);
    add_terms(storage.row, storage.state, unused);
  }
  for (std::size_t h = 0; h < model.holds.size(); ++h)
    add_terms(first_drive_ - model.holds.size() + h, SparseRow(model.holds[h].pinned), pinned_);
  if (rows_ != size()) throw std::logic_error("a model has not as many equations as variables");
  pattern_ = SparsePattern(size(), entries_);
}

void SparseEquations::add_terms(std::size_t row, const SparseRow& terms, Vector& values) {
  for (const auto& [variable, factor] : terms.terms()) {
    entries_.emplace_back(row, variable);
    values.push_back(factor);
    if (const auto j = parameter_of(variable)) is_linear_input_[*j] = true;
  }
}

void SparseEquations::add_linear_rows() {
  const auto add = [this](const Form& equation) { add_terms(rows_++, SparseRow(equation), fixed_); };
  add(Form::of(one));
  std::ranges::for_each(model_->equations, add);
  for (const Hold& hold : model_->holds) add(Form::of(hold.release));
  first_drive_ = rows_;
  const Vector w = still_drives(*model_, Bias::resting);
  std::size_t slot = 1;
  for (const Drive& drive : model_->drives) {
    for (std::size_t i = 0; i < drive.waveform.generator_size(); ++i)
      add(Form::of(drive.first + i) - w[slot++] * Form::of(drive.scale ? model_->states[*drive.scale].variable : one));
  }
  first_parameter_ = rows_;
  for (const State* parameter : parameters_) {
    entries_.emplace_back(rows_++, parameter->variable);
    fixed_.push_back(1);
  }
}

/// Each segment has entries of its own, which are 0 while another is chosen.
void SparseEquations::add_selectors() {
  for (const Selector& selector : model_->selectors) {
    std::vector<SegmentRows>& own = selectors_.emplace_back();
    for (const Segment& segment : selector.segments) {
      SegmentRows& rows = own.emplace_back(SegmentRows{entries_.size()});
      for (std::size_t r = 0; r < segment.equations.size(); ++r)
        add_terms(rows_ + r, SparseRow(segment.equations[r]), rows.values);
      for (const Guard& guard : segment.guards) rows.guards.push_back({SparseRow(guard.excess), &guard});
    }
    rows_ += selector.segments.front().equations.size();
  }
}

void SparseEquations::add_law(const Law& law) {
  const std::size_t count = law.arguments.size() - (law.scales ? 1 : 0);
  CompiledLaw& own = laws_.emplace_back(
      CompiledLaw{.law = &law, .row = rows_++, .first_port = ports_, .program = StraightLineProgram(count)});
  entries_.emplace_back(own.row, law.output);
  Vector unused;
  std::set<std::size_t> used;
  for (std::size_t i = 0; i < law.arguments.size(); ++i) {
    const SparseRow& argument = own.arguments.emplace_back(law.arguments[i]);
    const bool is_setting = i < count && std::ranges::all_of(argument.terms(), [this](const auto& term) {
                              return term.first == one || parameter_of(term.first);
                            });
    (is_setting ? own.settings : own.ports).push_back(i);
    if (!is_setting) add_terms(own.row, argument, unused);
    for (const auto& term : argument.terms()) {
      if (is_setting && term.first != one) used.insert(parameter_of_[term.first]);
    }
  }
  for (const std::size_t j : used) ++laws_of_[j];
  ports_ += own.ports.size();

  const Formula& formula = law.scales ? law.formula.operands().front() : law.formula;
  own.compares = compares(formula);
  own.value = own.program.add(formula);
  own.slopes.resize(count);
  for (const std::size_t i : own.ports) {
    if (i < count) own.slopes[i] = own.program.add(formula.slope(i));
  }
  own.with_port_slopes = own.program.size();
  for (const std::size_t i : own.settings) own.slopes[i] = own.program.add(formula.slope(i));
}

std::optional<std::size_t> SparseEquations::parameter_of(Variable variable) const {
  return parameter_of_[variable] == no_parameter ? std::nullopt : std::optional(parameter_of_[variable]);
}

bool SparseEquations::has_nonlinear_laws() const { return std::ranges::any_of(laws_, &CompiledLaw::is_nonlinear); }

Vector SparseEquations::drive_offsets(Row to, Row from) const {
  Vector offsets(size());
  for (std::size_t slot = 1; slot < to.size(); ++slot) offsets[first_drive_ + slot - 1] = to[slot] - from[slot];
  return offsets;
}

template <class Number>
std::vector<Number> SparseEquations::values(const Segments& segments, Row slopes, Number of_rate, Number of_state,
                                            double stiffness) const {
  std::vector<Number> result(entries_.size());
  std::ranges::copy(fixed_, result.begin());
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const SegmentRows& rows = selectors_[s][segments[s]];
    std::ranges::copy(rows.values, result.data() + rows.first);
  }
  Number* next = result.data() + first_law_entry_;
  const auto put = [&](Number factor, const SparseRow& row) {
    for (const auto& term : row.terms()) *next++ = factor * term.second;
  };
  for (const CompiledLaw& law : laws_) {
    *next++ = 1;
    for (std::size_t i = 0; i < law.ports.size(); ++i) put(-slopes[law.first_port + i], law.arguments[law.ports[i]]);
  }
  for (const Storage& storage : storages_) {
    put(of_rate, storage.rate);
    put(-of_state, storage.state);
  }
  for (const double factor : pinned_) *next++ = -stiffness * factor;
  return result;
}

template Vector SparseEquations::values(const Segments&, Row, double, double, double) const;
template std::vector<Complex> SparseEquations::values(const Segments&, Row, Complex, Complex, double) const;

}  // namespace setspice::analysis
