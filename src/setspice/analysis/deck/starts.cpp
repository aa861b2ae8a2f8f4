#include "setspice/analysis/deck/starts.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "setspice/analysis/op/search.hpp"
#include "setspice/netlist/expression/half_spaces.hpp"
#include "setspice/pwa/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Expr;
using Kind = State::Kind;

/// The affine expressions that a convex truth wants to be <= 0.
void collect_faces(const Expr& truth, netlist::Position position, std::vector<Expr>& faces) {
  if (truth.constant()) return faces.push_back(negation(truth));
  if (truth.op() == Expr::Op::any)
    throw netlist::Error(position, "this condition is not convex", "bound each side with <= or >=, and join with &&");
  if (truth.op() != Expr::Op::all) return faces.push_back(truth.operands()[0]);
  for (const Expr& part : truth.operands()) collect_faces(part, position, faces);
}

/// `affine` = row x + shift <= 0, under the name of its signals.
InitialBound bound_of(const Expr& affine, Row row, double shift) {
  const netlist::Spelling spelling = spell(affine);
  const double factor = spelling.factor != 0 ? spelling.factor : 1;
  const std::string name =
      spelling.name.size() > 2 && spelling.name[1] == ' ' ? spelling.name.substr(2) : spelling.name;
  return {name, scaled(1 / factor, row), (shift - spelling.offset) / factor, std::copysign(1.0, factor),
          -spelling.offset / std::abs(factor)};
}

void add_range(std::vector<InitialBound>& bounds, const netlist::Unknown& unknown, std::size_t index,
               std::size_t size) {
  Vector row(size);
  row[index] = 1;
  if (unknown.low > -infinity) bounds.push_back({unknown.name, row, 0, -1, -unknown.low});
  if (unknown.high < infinity) bounds.push_back({unknown.name, row, 0, 1, unknown.high});
}

/// Where free states start, as an affine function of the tolerances, and for which tolerances.
struct Resting {
  std::function<Vector(Row)> states;  ///< of all states, of which the tolerances count
  std::vector<InitialBound> conditions;
  std::optional<Segments> segments;
  bool is_isolated = true;
};

class StartMaker {
 public:
  StartMaker(const Binding& binding, const netlist::Deck& deck, const mna::Network& network, const mna::Network& exact)
      : binding_(binding),
        deck_(deck),
        network_(network),
        exact_(exact),
        model_(network.model()),
        system_(model_, {}),
        n_(model_.states.size()),
        dynamic_(model_.count(Kind::dynamic)),
        tolerances_(model_.count(Kind::tolerance)) {}

  std::vector<Start> make() {
    read_bounds();
    InitialSet plain;
    try {
      plain = make_initial_set(bounds_, network_.given_start());
    } catch (const Refusal& refusal) {
      throw netlist::Error(deck_.inits.empty() ? netlist::Position{} : deck_.inits.back().position, refusal.what(),
                           refusal.hint());
    }
    std::erase_if(plain.resting, [&](std::size_t i) { return i >= dynamic_; });
    const bool rests_wholly = plain.resting.size() == dynamic_;
    const bool uses_op = deck_.rest == netlist::Rest::op && (rests_wholly || !plain.resting.empty());
    std::vector<Start> starts;
    for (const Resting& resting :
         uses_op ? dc_solutions() : std::vector<Resting>{{[this](Row x) { return given_at(x); }}}) {
      Start start{{}, resting.segments.value_or(model_.default_segments())};
      for (std::size_t s = 0; s < model_.selectors.size(); ++s) {
        const Selector& selector = model_.selectors[s];
        const bool is_from_op = resting.segments && rests_wholly;
        start.given.push_back(is_from_op || selector.start);
        if (!is_from_op) start.segments[s] = selector.start.value_or(start.segments[s]);
      }
      if (auto set = set_at(resting, plain.resting)) {
        start.set = *std::move(set);
        start.set.resting = plain.resting;
        start.stands_for_more = !resting.is_isolated;
        starts.push_back(std::move(start));
      }
    }
    if (starts.empty())
      throw netlist::Error({}, "the circuit has no DC solution to start from",
                           "add .init zero, or give every state in .init");
    return starts;
  }

 private:
  /// A form of known variables, as a row over the states and a shift at time 0.
  std::pair<Vector, double> at_start(const Form& form) const {
    const Matrix full = system_.layout().rows({form});
    Vector row(full.row(0).begin(), full.row(0).begin() + static_cast<std::ptrdiff_t>(n_));
    Vector w(system_.layout().drives());
    Clock(model_).move_to(0, w);
    double shift = full(0, n_);
    std::size_t slot = 1;
    for (const Drive& drive : model_.drives) {
      for (std::size_t j = 0; j < drive.waveform.generator_size(); ++j, ++slot)
        (drive.scale ? row[*drive.scale] : shift) += full(0, n_ + slot) * w[slot];
    }
    return {row, shift};
  }

  void read_bounds() {
    const Layout& layout = system_.layout();
    const Elimination fixed(model_.fixed_equations(), [&](Variable v) { return !layout.is_known(v); });
    for (const auto& [truth, position] : deck_.inits) {
      std::vector<Expr> faces;
      collect_faces(as_half_spaces(truth), position, faces);
      for (const Expr& face : faces) {
        const Form form = fixed.reduce(network_.form(face));
        const auto is_loose = [&](Variable v) {
          return !layout.is_known(v) || layout.column(v) >= layout.moving() ||
                 (layout.column(v) >= dynamic_ + tolerances_ && layout.column(v) < n_);
        };
        if (mentions(form, is_loose)) {
          std::vector<std::string> names;
          for (std::size_t i = 0; i < dynamic_; ++i) names.push_back(model_.states[i].name);
          throw netlist::Error(
              position,
              fmt::format("{} also depends on an input or on a nonlinear element, so it does not fix a start",
                          spell(face).name),
              names.empty() ? "the circuit has no states" : "give the states: " + netlist::list_of(names));
        }
        const auto [row, shift] = at_start(form);
        bounds_.push_back(bound_of(face, row, shift));
      }
    }
    for (std::size_t j = 0; j < tolerances_; ++j) add_range(bounds_, deck_.unknowns[j], dynamic_ + j, n_);
  }

  Vector given_at(Row x) const {
    Vector states = network_.given_start();
    for (std::size_t i = dynamic_; i < dynamic_ + tolerances_; ++i) system_.set_state(i, x[i], states);
    return states;
  }

  std::vector<Resting> dc_solutions() const {
    std::vector<Resting> result;
    if (tolerances_ == 0 || !model_.laws.empty()) {
      const DcSolutions found = solve_dc(binding_, deck_, exact_, Bias::initial).found;
      if (!found.complete) throw netlist::Error({}, "not every DC solution to start from was found: " + found.reason);
      for (const DcSolution& solution : found.solutions) {
        if (!solution.point.is_isolated) warn_of_continuum();
        const auto states = [this, x = solution.point.states(exact_.model())](Row all) {
          Vector moved = x;
          std::ranges::copy(all.subspan(dynamic_, tolerances_), moved.begin() + static_cast<std::ptrdiff_t>(dynamic_));
          return moved;
        };
        for (const Segments& mode : solution.point.modes) {
          const Segments segments = carried_over(exact_.model(), mode, model_);
          if (&mode == solution.point.modes.data() || remembers_otherwise(segments, *result.back().segments))
            result.push_back({states, {}, segments, solution.point.is_isolated});
        }
      }
      return result;
    }
    std::vector<Form> box;
    for (std::size_t j = 0; j < tolerances_; ++j) {
      const Form tolerance = Form::of(model_.states[dynamic_ + j].variable);
      box.insert(box.end(), {Form::constant(deck_.unknowns[j].low) - tolerance,
                             tolerance - Form::constant(deck_.unknowns[j].high)});
    }
    const auto families =
        search_families(DcNetwork(model_, Bias::initial, DcNetwork::Tolerances::open), box, binding_.budget());
    if (!families)
      throw netlist::Error({}, "not every DC solution to start from was found: " + binding_.budget().reason());
    for (const DcFamily& family : *families) {
      const Matrix rows = system_.layout().rows(family.states);
      const auto states = [this, rows](Row all) {
        Vector point(all.begin(), all.end());
        point.resize(rows.columns());
        point[n_] = 1;
        return rows * point;
      };
      Resting& resting = result.emplace_back(Resting{states, {}, family.segments, family.is_isolated});
      if (!family.is_isolated) warn_of_continuum();
      for (const Form& guard : family.guards) {
        const auto [row, shift] = at_start(guard);
        resting.conditions.push_back({"a breakpoint", row, 0, 1, -shift});
      }
    }
    return result;
  }

  bool remembers_otherwise(const Segments& a, const Segments& b) const {
    for (std::size_t s = 0; s < a.size(); ++s) {
      if (a[s] != b[s] && model_.selectors[s].hysteretic) return true;
    }
    return false;
  }

  void warn_of_continuum() const {
    binding_.diagnostics().warn({},
                                "the DC solutions form a continuum, of which only single points are taken as starts",
                                "give those states in .init");
  }

  std::optional<InitialSet> set_at(const Resting& resting, const std::vector<std::size_t>& free) const {
    const auto rest_at = [&](Row x) { return after_first_jumps(system_, resting.states(x)); };
    const Vector nominal = network_.given_start();
    Vector rest = rest_at(nominal);
    std::copy(nominal.begin() + static_cast<std::ptrdiff_t>(dynamic_), nominal.end(),
              rest.begin() + static_cast<std::ptrdiff_t>(dynamic_));
    Matrix ties = Matrix::identity(n_);
    for (std::size_t j = 0; j < tolerances_; ++j) {
      Vector moved = nominal;
      const double width =
          std::max({deck_.unknowns[j].high - deck_.unknowns[j].low, std::abs(nominal[dynamic_ + j]), 1e-30});
      moved[dynamic_ + j] += width;
      const Vector other = rest_at(moved);
      for (const std::size_t i : free) ties(i, dynamic_ + j) = (Real(rest[i]) - other[i]).value() / width;
    }
    std::vector<InitialBound> bounds = bounds_;
    bounds.insert(bounds.end(), resting.conditions.begin(), resting.conditions.end());
    for (const std::size_t i : free) {
      if (sum_norm(ties.row(i)) == 1) continue;
      const Vector row(ties.row(i).begin(), ties.row(i).end());
      for (const double sign : {-1.0, 1.0})
        bounds.push_back({model_.states[i].name, row, 0, sign, sign * dot(row, rest)});
    }
    try {
      return make_initial_set(std::move(bounds), rest);
    } catch (const Refusal&) {  // this family of solutions exists for none of the tolerances
      return {};
    }
  }

  const Binding& binding_;
  const netlist::Deck& deck_;
  const mna::Network& network_;
  const mna::Network& exact_;
  const Model& model_;
  System system_;
  std::size_t n_;
  std::size_t dynamic_;
  std::size_t tolerances_;
  std::vector<InitialBound> bounds_;
};

}  // namespace

std::vector<Start> make_starts(const Binding& binding, const netlist::Deck& deck, const mna::Network& network,
                               const mna::Network& exact) {
  return StartMaker(binding, deck, network, exact).make();
}

InitialSet make_inputs(const netlist::Deck& deck, const mna::Network& network) {
  const std::vector<State>& states = network.model().states;
  const std::size_t m = network.model().count(Kind::input);
  if (m == 0) return {};
  std::vector<InitialBound> bounds;
  for (std::size_t j = 0; j < m; ++j) add_range(bounds, deck.unknowns[deck.unknowns.size() - m + j], j, m);
  for (const auto& [truth, position] : deck.input_bounds) {
    std::vector<Expr> faces;
    collect_faces(as_half_spaces(truth), position, faces);
    for (const Expr& face : faces) {
      const Form form = network.form(face);
      Vector row;
      for (std::size_t j = 0; j < m; ++j) row.push_back(form.factor(states[states.size() - m + j].variable).value());
      bounds.push_back(bound_of(face, row, form.offset().value()));
    }
  }
  try {
    return make_initial_set(std::move(bounds), Vector(m));
  } catch (const Refusal& refusal) {
    const bool is_empty = std::string_view(refusal.what()).find("empty") != std::string_view::npos;
    throw netlist::Error(deck.input_bounds.empty() ? netlist::Position{} : deck.input_bounds.back().position,
                         is_empty ? "the set of the inputs is empty" : "the set of the inputs is unbounded",
                         "give each input a range");
  }
}

}  // namespace setspice::analysis
