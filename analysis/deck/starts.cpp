#include "analysis/deck/starts.hpp"

#include <algorithm>

#include "analysis/op/search.hpp"

#include "analysis/deck/caveats.hpp"
#include "analysis/deck/dc_starts.hpp"
#include "analysis/op/newton.hpp"
#include "analysis/tran/trajectory.hpp"
#include "pwa/law_solver.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

using Kind = State::Kind;

/// Where free states start, as an affine function of the tolerances, and for which tolerances.
struct Resting {
  std::function<Vector(Row)> states;  ///< of all states, of which the tolerances count
  std::vector<InitialBound> conditions;
  std::optional<Segments> segments;
  Vector guess;        ///< as in a Start
  bool moves = false;  ///< `states` are those at nominal values, and the enclosure finds the true ones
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
    const std::vector<InitialConstraints> all = read_demands(deck_, network_, system_);
    for (const InitialConstraints& demands : all) {
      try {
        add_starts(demands, make_initial_set(demands.bounds, network_.given_start()).resting);
      } catch (const BadSet& refusal) {
        if ((!demands.segments && all.size() == 1) || !refusal.is_empty())
          throw netlist::Error(position, refusal.what(), refusal.hint());
      }
    }
    if (record_ambiguous_loops(binding_, exact_.model())) add_other_branches();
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
  void add_starts(const InitialConstraints& demands, std::vector<std::size_t> free) {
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
      Start start{*std::move(set),
                  known.value_or(model_.default_segments()),
                  {},
                  uses_op ? resting.guess : given_guess(deck_, exact_),
                  resting.moves};
      for (const Selector& selector : model_.selectors) start.given.push_back(known || selector.start);
      set_booleans(start);
      starts_.push_back(std::move(start));
    }
  }

  /// Where the deck does not say which solution of a loop of smooth laws starts, each one that is found does.
  void add_other_branches() {
    constexpr std::size_t guesses = 40;
    const Model& model = exact_.model();
    const System system(model, {});
    std::vector<Start> all;
    for (const Start& start : starts_) {
      const Mode* mode = start.guess.empty() ? system.mode(carried_over(model_, start.segments, model)) : nullptr;
      std::vector<Vector> solutions;
      for (const Vector& guess : blind_guesses(model, mode != nullptr ? guesses : 0)) {
        Vector point = start.set.c;
        point.resize(system.layout().width());
        Clock(model).move_to(0, std::span(point).subspan(n_));
        scale_drives(model, point);

        LawSolver solver(system);
        solver.guess(arguments_at(model, guess));
        const auto is_same = [&](const Vector& other) {
          return sum_distance(other, 1, solver.arguments()) <= 1e-6 * sum_norm(other) + 1e-12;
        };
        if (!solver.complete(*mode, point) || std::ranges::any_of(solutions, is_same)) continue;
        solutions.push_back(solver.arguments());
        all.emplace_back(start).guess = guess;
      }
      if (solutions.empty()) all.push_back(start);
    }
    starts_ = std::move(all);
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
    return tolerances_ == 0 || !model_.laws.empty() ? dc_points() : dc_families();
  }

  std::vector<Resting> dc_points() const {
    std::vector<Resting> result;
    for (const auto& [point, is_for_own_tolerances] : dc_starts(binding_, exact_)) {
      if (!point.is_isolated) record_continuum();
      const Vector x = point.states(exact_.model());
      const auto states = [this, x](Row all) {
        Vector moved = x;
        std::ranges::copy(all.subspan(dynamic_, tolerances_), moved.begin() + static_cast<std::ptrdiff_t>(dynamic_));
        return moved;
      };
      std::vector<InitialBound> conditions;
      for (std::size_t i = dynamic_; is_for_own_tolerances && i < dynamic_ + tolerances_; ++i) {
        Vector row(n_);
        row[i] = 1;
        for (const double sign : {-1.0, 1.0}) conditions.push_back({model_.states[i].name, row, 0, sign, sign * x[i]});
      }
      for (const Segments& mode : point.modes) {
        const Segments segments = carried_over(exact_.model(), mode, model_);
        if (&mode == point.modes.data() || remembers_otherwise(segments, *result.back().segments))
          result.push_back({states, conditions, segments, point.values(), tolerances_ > 0 && !is_for_own_tolerances});
      }
    }
    return result;
  }

  /// Without laws, each is affine in the tolerances.
  std::vector<Resting> dc_families() const {
    std::vector<Resting> result;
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
      Resting& resting = result.emplace_back(Resting{states, {}, family.segments});
      if (!family.is_isolated) record_continuum();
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

  void record_continuum() const {
    binding_.record(
        {"the DC solutions form a continuum, and only points of it were started from", "give those states in .init"});
  }

  std::optional<InitialSet> set_at(const InitialConstraints& demands, const Resting& resting,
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
