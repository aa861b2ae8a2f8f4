#include "analysis/op/search.hpp"

#include <algorithm>
#include <map>

#include "pwa/sets/linear_program.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Forms that must be <= 0, as a well-scaled polyhedron over the variables that they mention.
class Inequalities {
 public:
  explicit Inequalities(const std::vector<Form>& forms) : forms_(forms) {
    for (const Form& form : forms) {
      for (const Term& term : form.terms()) {
        if (term.variable != one) columns_.emplace(term.variable, columns_.size());
      }
    }
    Polyhedron rows(columns_.size());
    for (const Form& form : forms) {
      Vector a(columns_.size());
      for (const Term& term : form.terms()) {
        if (term.variable != one) a[columns_[term.variable]] = term.factor.value();
      }
      rows.add(a, -form.offset().value());
    }
    units_ = natural_units(rows);
    deepest_ = deepest_point(in_units(rows, units_));
  }

  /// Whether there are weights y >= 0, on the rows that the solver used, with sum y_i form_i = 1.
  bool is_proved_empty() const {
    if (!deepest_.found() || deepest_.value >= 0) return false;
    std::map<Variable, std::vector<Term>> sums{{one, {{one, -1.0}}}};
    std::vector<Variable> weights;
    for (std::size_t i = 0; i < forms_.size(); ++i) {
      if (deepest_.duals[i] <= 0) continue;
      weights.push_back(i + 1);
      for (const Term& term : forms_[i].terms()) sums[term.variable].push_back({i + 1, term.factor});
    }
    std::vector<Form> equations;
    for (auto& entry : sums) equations.emplace_back(std::move(entry.second));
    const Elimination solved(equations, [](Variable) { return true; });
    return solved.constraints().empty() &&
           std::ranges::all_of(weights, [&](Variable y) { return solved.reduce(Form::of(y)).offset().sign() >= 0; });
  }

  /// Equations that fix the variables at a point inside, if one was found.
  std::optional<std::vector<Form>> pins() const {
    if (!deepest_.found()) return {};
    std::vector<Form> result;
    for (const auto& [variable, column] : columns_)
      result.push_back(Form::of(variable) - Form::constant(deepest_.point[column] * units_[column]));
    return result;
  }
  bool has_room() const { return deepest_.value > 1e-9; }

 private:
  const std::vector<Form>& forms_;
  std::map<Variable, std::size_t> columns_;
  Vector units_;
  Optimum deepest_;
};

/// Calls `leaf` with each choice of segments that may have a solution, and its guards that still mention variables.
class Search {
 public:
  using Leaf = std::function<bool(const Segments&, const std::vector<Form>&)>;

  /// The search ends early if `leaf` returns false. The forms of `box` are <= 0 too.
  Search(const DcNetwork& network, const Budget& budget, std::size_t max_visits, std::vector<Form> box, Leaf leaf)
      : network_(network),
        budget_(budget),
        max_visits_(max_visits),
        box_(std::move(box)),
        leaf_(std::move(leaf)),
        segments_(network.selectors().size()) {
    // Upstream first: its choice is often forced, and then fixes what follows.
    order_ = Structure(network_.model()).order();
    std::vector<Selector> pending;
    for (std::size_t i = order_.size(); i-- > 0;) pending.push_back(network.selectors()[order_[i]]);
    if (network_.is_consistent()) descend(pending, {});
  }

  bool is_complete() const { return complete_; }
  std::size_t visited() const { return visited_; }

 private:
  struct Demand {
    Guard guard;
    std::size_t selector;
  };

  /// All forms are reduced by the equations chosen so far. The last selector comes next.
  void descend(std::vector<Selector> pending, const std::vector<Demand>& demands) {
    ++visited_;
    std::vector<Form> open = box_;
    for (const Demand& demand : demands) open.push_back(demand.guard.excess);
    for (const Selector& selector : pending) {
      for (const Form& face : selector.hull) {
        if (face.is_constant() && face.offset().sign() > 0) return;
        if (!face.is_constant()) open.push_back(face);
      }
    }
    if (open.size() > 1 && Inequalities(open).is_proved_empty()) return;
    if (pending.empty()) {
      complete_ = leaf_(segments_, open);
      return;
    }

    const Selector selector = std::move(pending.back());
    pending.pop_back();
    const std::size_t s = order_[order_.size() - 1 - pending.size()];
    for (std::size_t i = 0; i < selector.segments.size() && complete_; ++i) {
      complete_ = visited_ < max_visits_ && !budget_.is_spent();
      const Elimination chosen(selector.segments[i].equations, network_.is_unknown());
      if (!complete_ || !chosen.constraints().empty()) continue;
      std::vector<Demand> more = demands;
      for (const Guard& guard : selector.segments[i].guards) more.push_back({guard, s});
      segments_[s] = i;
      if (reduce(more, chosen)) descend(reduce_selectors(pending, chosen), more);
    }
  }

  /// Drops the demands that are now met. False if one cannot be.
  bool reduce(std::vector<Demand>& demands, const Elimination& chosen) const {
    for (auto& [guard, s] : demands) {
      guard.excess = chosen.reduce(guard.excess);
      if (guard.excess.is_constant() && breaks(guard.excess.offset(), guard, network_.selectors()[s])) return false;
    }
    std::erase_if(demands, [](const Demand& demand) { return demand.guard.excess.is_constant(); });
    return true;
  }

  const DcNetwork& network_;
  const Budget& budget_;
  std::size_t max_visits_;
  std::vector<Form> box_;
  Leaf leaf_;
  Segments segments_;
  std::vector<std::size_t> order_;
  bool complete_ = true;
  std::size_t visited_ = 0;
};

/// Keeps each solution once, with all the segments that it lies on.
class Collection {
 public:
  explicit Collection(const DcNetwork& network) : network_(network) {}

  /// `open` has the guards on variables that the equations leave free. False if the solver fails on them.
  bool add(const Segments& segments, const std::vector<Form>& open) {
    std::vector<Form> equations = network_.equations_of(segments);
    bool spreads = false;
    if (!open.empty()) {
      const Inequalities region(open);
      const auto pins = region.pins();
      if (!pins) return false;
      equations.insert(equations.end(), pins->begin(), pins->end());
      spreads = region.has_room();
    }
    if (std::optional<DcPoint> point = network_.solve(equations)) {
      point->is_isolated = point->is_isolated && !spreads;
      point->modes = {segments};
      keep(*std::move(point));
    }
    return true;
  }

  std::vector<DcPoint>& points() { return points_; }

  /// A solution that also lies on the segments of a continuum is an end of it, and is not listed apart.
  void join_ends() {
    std::vector<Segments> spreading;
    for (const DcPoint& point : points_) {
      if (!point.is_isolated && !network_.model().slides(point.modes.front()))
        spreading.insert(spreading.end(), point.modes.begin(), point.modes.end());
    }
    std::erase_if(points_, [&](const DcPoint& point) {
      return point.is_isolated &&
             std::ranges::any_of(spreading, [&](const Segments& segments) { return lies_on(point, segments); });
    });
  }

 private:
  bool lies_on(const DcPoint& point, const Segments& segments) const {
    for (std::size_t s = 0; s < segments.size(); ++s) {
      const Segment& segment = network_.model().selectors[s].segments[segments[s]];
      if (std::ranges::any_of(segment.equations, [&](const Form& equation) { return !point(equation).is_zero(); }) ||
          std::ranges::any_of(segment.guards, [&](const Guard& guard) { return point(guard.excess).sign() > 0; }))
        return false;
    }
    return true;
  }

  void keep(DcPoint point) {
    std::vector<float> key;  // equal solutions are equal in far more digits than a float has
    for (const Form& leak : network_.model().leaks) key.push_back(static_cast<float>(point(leak).value()));
    for (const std::size_t known : twins_[key]) {
      DcPoint& other = points_[known];
      const auto same = [](const Real& a, const Real& b) { return (a - b).is_zero(); };
      const auto agree = [&](const Form& leak) { return same(other(leak), point(leak)); };
      const bool slides =
          network_.model().slides(point.modes.front());  // then its blend is a variable that the other lacks
      if (slides ? !std::ranges::all_of(network_.model().leaks, agree)
                 : !std::ranges::equal(other.variables, point.variables, same))
        continue;
      other.modes.push_back(point.modes.front());
      other.is_isolated = other.is_isolated && (point.is_isolated || slides);
      return;
    }
    twins_[key].push_back(points_.size());
    points_.push_back(std::move(point));
  }

  const DcNetwork& network_;
  std::vector<DcPoint> points_;
  std::map<std::vector<float>, std::vector<std::size_t>> twins_;
};

}  // namespace

DcSearch search_segments(const DcNetwork& network, const Budget& budget, std::size_t most, std::size_t max_visits) {
  Collection found(network);
  const Search search(network, budget, max_visits, {}, [&](const Segments& segments, const std::vector<Form>& open) {
    return found.add(segments, open) && found.points().size() < most;
  });
  found.join_ends();
  return {std::move(found.points()), search.is_complete(), search.visited()};
}

bool for_each_choice(const DcNetwork& network, const Budget& budget, std::size_t max_visits,
                     const std::function<bool(const Segments&)>& visit) {
  return Search(network, budget, max_visits, {},
                [&](const Segments& segments, const std::vector<Form>&) { return visit(segments); })
      .is_complete();
}

std::optional<std::vector<DcFamily>> search_families(const DcNetwork& network, const std::vector<Form>& box,
                                                     const Budget& budget) {
  std::vector<DcFamily> families;
  const Search search(
      network, budget, ~std::size_t{0}, box, [&](const Segments& segments, const std::vector<Form>& open) {
        bool is_isolated = true;
        std::vector<Form> equations = network.equations_of(segments);
        const auto solved = network.eliminate(equations, is_isolated);
        if (!solved) return true;
        DcFamily& family = families.emplace_back(DcFamily{segments, {}, solved->reduce(open), is_isolated});
        for (const State& state : network.model().states)
          family.states.push_back(solved->reduce(network.reduce(Form::of(state.variable))));
        return true;
      });
  return search.is_complete() ? std::optional(std::move(families)) : std::nullopt;
}

}  // namespace setspice::analysis
