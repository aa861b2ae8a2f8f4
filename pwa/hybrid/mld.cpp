#include "pwa/hybrid/mld.hpp"

#include <algorithm>

#include "pwa/linear/refusal.hpp"

namespace setspice::pwa {
namespace {

using Quantity = Hybrid::Quantity;
using Kind = Quantity::Kind;

class Translator {
 public:
  explicit Translator(const Hybrid& hybrid) : hybrid_(hybrid), places_(hybrid.quantities.size()) {
    for (const Quantity& quantity : hybrid.quantities) ranges_.push_back(quantity.range);
  }

  Mld run() {
    for (Variable v = 1; v < ranges_.size(); ++v) {
      const Quantity& quantity = hybrid_.quantities[v];
      if (quantity.kind == Kind::comparator) add_comparator(Form::of(v), quantity);
      if (quantity.kind == Kind::gate) add_gate({v}, quantity.conditions);
      if (quantity.kind == Kind::choice) add_choice(v, quantity);
      if (quantity.kind > Kind::input) continue;
      for (const double sign : {-1.0, 1.0}) {
        const double reach = quantity.range.reach(sign);
        if (reach < infinity && (!quantity.is_boolean || quantity.range.width() == 0))
          rows_.push_back(sign * Form::of(v) - Form::constant(reach));
      }
    }
    rows_.insert(rows_.end(), hybrid_.assumptions.begin(), hybrid_.assumptions.end());
    return lay_out();
  }

 private:
  Interval bound(const Form& form, const Interval& hint) const {
    if (hint.is_finite()) return hint;
    Interval sum;
    for (const Term& term : form.terms()) {
      if (!ranges_[term.variable].is_finite()) {
        const std::string& name = hybrid_.quantities[term.variable].name;
        throw Refusal("the MLD form needs bounds on " + (name.empty() ? "a loop of real variables" : name),
                      "declare them, or give the deck a .limit or a .robust to take them from");
      }
      sum = sum + term.factor.value() * ranges_[term.variable];
    }
    return sum;
  }

  void add_comparator(const Form& is_true, const Quantity& comparator) {
    const Interval range = bound(comparator.value, comparator.hints[0]);
    const double gap = comparator.gap;
    rows_.push_back(comparator.value - std::max(range.high, 0.0) * (Form::of(one) - is_true));
    rows_.push_back(Form::constant(gap) + (std::min(range.low, 0.0) - gap) * is_true - comparator.value);
  }

  /// At least one literal is true.
  void add_clause(const std::vector<Literal>& clause) {
    Form& shortfall = rows_.emplace_back(Form::of(one));
    for (const Literal& literal : clause) shortfall += -literal.form();
  }

  /// d <-> a & b is (~d | a) & (~d | b) & (d | ~a | ~b).
  void add_gate(Literal output, const std::vector<Literal>& parts) {
    std::vector<Literal> converse{output};
    for (const Literal& part : parts) {
      add_clause({!output, part});
      converse.push_back(!part);
    }
    add_clause(converse);
  }

  void add_choice(Variable v, const Quantity& choice) {
    const Form z = Form::of(v);
    const Literal condition = choice.conditions.front();
    if (condition.variable == one) {
      rows_.insert(rows_.end(), {z - choice.value, choice.value - z});
      return;
    }
    const Interval yes = bound(choice.value, choice.hints[0]);
    const Interval no = bound(choice.otherwise, choice.hints[1]);
    const Interval jump = yes - no;
    rows_.insert(
        rows_.end(),
        {z - choice.value + jump.low * (!condition).form(), choice.value - z - jump.high * (!condition).form(),
         z - choice.otherwise - jump.high * condition.form(), choice.otherwise - z + jump.low * condition.form()});
    ranges_[v] = yes;
    ranges_[v].include(no);
  }

  Matrix matrix_of(const std::vector<Form>& forms) const {
    Matrix result(forms.size(), ranges_.size());
    for (std::size_t r = 0; r < forms.size(); ++r) {
      for (const Term& term : forms[r].terms()) result(r, places_[term.variable]) = term.factor.value();
    }
    return result;
  }

  Mld lay_out() {
    Mld mld;
    const std::array<std::pair<Kind, std::size_t>, 6> groups{{{Kind::state, 0},
                                                              {Kind::tolerance, 1},
                                                              {Kind::input, 1},
                                                              {Kind::comparator, 2},
                                                              {Kind::gate, 2},
                                                              {Kind::choice, 3}}};
    for (const auto& [kind, group] : groups) {
      for (const Variable v : hybrid_.all(kind)) {
        const Quantity& quantity = hybrid_.quantities[v];
        places_[v] = mld.columns.size();
        const std::string number = std::string(group == 2 ? "#d" : "#z") + std::to_string(++mld.counts[group]);
        mld.columns.push_back({quantity.name.empty() ? number : quantity.name, quantity.is_boolean, ranges_[v], v});
      }
    }
    places_[one] = mld.columns.size();
    std::vector<Form> next;
    for (const Variable v : hybrid_.all(Kind::state)) next.push_back(hybrid_.quantities[v].value);
    std::vector<Form> outputs;
    for (const auto& [name, form] : hybrid_.outputs) {
      mld.output_names.push_back(name);
      outputs.push_back(form);
    }
    mld.next = matrix_of(next);
    mld.outputs = matrix_of(outputs);
    mld.inequalities = matrix_of(rows_);
    return mld;
  }

  const Hybrid& hybrid_;
  std::vector<Interval> ranges_;
  std::vector<std::size_t> places_;
  std::vector<Form> rows_;
};

}  // namespace

Polyhedron Mld::constraints() const {
  Polyhedron result(columns.size());
  for (std::size_t r = 0; r < inequalities.rows(); ++r)
    result.add(inequalities.row(r).first(columns.size()), -inequalities.row(r).back());
  return result;
}

std::vector<bool> Mld::binaries() const {
  std::vector<bool> result;
  for (const Column& column : columns) result.push_back(column.is_binary);
  return result;
}

Mld mld_of(const Hybrid& hybrid) {
  constexpr std::size_t most_variables = 3000;
  if (hybrid.quantities.size() > most_variables) throw Refusal("the MLD form would have over 3,000 variables");
  return Translator(hybrid).run();
}

}  // namespace setspice::pwa
