#include "setspice/analysis/deck/starts.hpp"

#include <algorithm>

#include "setspice/analysis/op/search.hpp"

#include "setspice/pwa/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

using Kind = State::Kind;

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
    const netlist::Position position = deck_.inits.empty() ? netlist::Position{} : deck_.inits.back().position;
    const std::vector<Demands> all = read_demands(deck_, network_, system_);
    for (const Demands& demands : all) {
      try {
        add_starts(demands, make_initial_set(demands.bounds, network_.given_start()).resting);
      } catch (const BadSet& refusal) {
        if ((!demands.segments && all.size() == 1) || !refusal.is_empty())
          throw netlist::Error(position, refusal.what(), refusal.hint());
      }
    }
    if (!starts_.empty()) return std::move(starts_);
    if (all.size() != 1 || all[0].segments)
      throw netlist::Error(position, model_.is_discrete
                                         ? "the initial set is empty: a Boolean is 0 or 1"
                                         : "the initial set is empty: no choice of segments meets every .init");
    throw netlist::Error({}, "the circuit has no DC solution to start from",
                         "add .init zero, or give every state in .init");
  }

 private:
  /// `free` are the states that the demands do not bind.
  void add_starts(const Demands& demands, std::vector<std::size_t> free) {
    std::erase_if(free, [&](std::size_t i) { return i >= dynamic_; });
    const bool rests_wholly = free.size() == dynamic_;
    const bool uses_op = deck_.rest == netlist::Rest::op && (rests_wholly || !free.empty());
    if (uses_op && !solutions_) solutions_ = dc_solutions();
    for (const Resting& resting :
         uses_op ? *solutions_ : std::vector<Resting>{{[this](Row x) { return given_at(x); }}}) {
      auto set = set_at(demands, resting, free);
      if (!set) continue;
      set->resting = free;
      const auto known = demands.segments || !rests_wholly ? demands.segments : resting.segments;
      Start start{*std::move(set), known.value_or(model_.default_segments()), {}, !resting.is_isolated};
      start.is_at_nominal_op = uses_op && tolerances_ > 0 && !model_.laws.empty();
      for (const Selector& selector : model_.selectors) start.given.push_back(known || selector.start);
      set_booleans(start);
      starts_.push_back(std::move(start));
    }
  }

  /// Their selectors come first, in their order.
  void set_booleans(Start& start) const {
    for (std::size_t i = 0, s = 0; i < dynamic_; ++i) {
      if (!model_.states[i].is_boolean) continue;
      start.set.c[i] = std::round(start.set.c[i]);
      start.segments[s] = start.set.c[i] > 0 ? 1 : 0;
      start.given[s++] = true;
    }
  }

  Vector given_at(Row x) const {
    Vector states = network_.given_start();
    for (std::size_t i = dynamic_; i < dynamic_ + tolerances_; ++i) system_.set_state(i, x[i], states);
    return states;
  }

  std::vector<Resting> dc_solutions() const {
    std::vector<Resting> result;
    if (tolerances_ == 0 || !model_.laws.empty()) {
      const DcSolutions found = solve_dc(binding_, deck_, exact_.model(), Bias::initial).found;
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
      const Matrix guards = system_.layout().rows(family.guards);
      for (std::size_t r = 0; r < guards.rows(); ++r)
        resting.conditions.push_back(bound_at_start(system_, guards.row(r), "a breakpoint"));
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

  std::optional<InitialSet> set_at(const Demands& demands, const Resting& resting,
                                   const std::vector<std::size_t>& free) const {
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
    std::vector<InitialBound> bounds = demands.bounds;
    for (const std::size_t i : free) {
      if (sum_norm(ties.row(i)) == 1 && demands.guards.empty()) continue;
      const Vector row(ties.row(i).begin(), ties.row(i).end());
      for (const double sign : {-1.0, 1.0})
        bounds.push_back({model_.states[i].name, row, 0, sign, sign * dot(row, rest)});
    }
    for (const auto* more : {&resting.conditions, &demands.guards})
      bounds.insert(bounds.end(), more->begin(), more->end());
    try {
      return make_initial_set(std::move(bounds), rest);
    } catch (const BadSet&) {  // this family of solutions, or this cell, has none of the starts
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
  std::optional<std::vector<Resting>> solutions_;
  std::vector<Start> starts_;
};

}  // namespace

std::vector<Start> make_starts(const Binding& binding, const netlist::Deck& deck, const mna::Network& network,
                               const mna::Network& exact) {
  return StartMaker(binding, deck, network, exact).make();
}

}  // namespace setspice::analysis
