#include "pwa/sets/initial_set.hpp"

#include <algorithm>
#include <random>

#include "pwa/linear/elimination.hpp"
#include "pwa/linear/refusal.hpp"
#include "pwa/sets/linear_program.hpp"

namespace setspice::pwa {
namespace {

/// A width below this share of a polytope's size is rounding error of the linear programs.
constexpr double flatness = 1e-9;

BadSet empty_set(const std::string& name = {}) {
  return {true, "the initial set is empty" + (name.empty() ? "" : ": no value of " + name + " meets every .init"),
          "several .init cards intersect"};
}

/// Coordinates y in which the first independent signals of the bounds are the axes.
/// The variables are 1..n for the states, last first so that the first are solved for, then y.
class Chart {
 public:
  Chart(const std::vector<InitialBound>& bounds, std::size_t states) : states_(states) {
    std::vector<Form> definitions;
    for (const InitialBound& bound : bounds) {
      const Form rest = solved_.reduce(form_of(bound));
      if (!mentions(rest, [this](Variable v) { return is_state(v); })) continue;
      definitions.push_back(form_of(bound) - Form::of(axis_variable(axes_.size())));
      axes_.push_back(&bound);
      solved_ = Elimination(
          definitions, [this](Variable v) { return is_state(v); }, Pivot::last);
    }
  }

  const std::vector<const InitialBound*>& axes() const { return axes_; }
  Variable axis_variable(std::size_t j) const { return states_ + 1 + j; }
  Variable state_variable(std::size_t i) const { return states_ - i; }
  bool is_free(std::size_t state) const { return !solved_.solves(state_variable(state)); }
  Form state(std::size_t i) const { return solved_.reduce(Form::of(state_variable(i))); }
  /// <= 0 where the bound is met.
  Form excess(const InitialBound& bound) const {
    return bound.sign * solved_.reduce(form_of(bound)) - Form::constant(bound.bound);
  }

 private:
  bool is_state(Variable v) const { return v != one && v <= states_; }
  Form form_of(const InitialBound& bound) const {
    std::vector<Term> terms{{one, bound.shift}};
    for (std::size_t i = 0; i < states_; ++i) {
      if (bound.row[i] != 0) terms.push_back({state_variable(i), bound.row[i]});
    }
    return Form(std::move(terms));
  }

  std::size_t states_;
  std::vector<const InitialBound*> axes_;
  Elimination solved_;
};

/// The bounds over y: a box, and the rows that involve several axes.
struct Extent {
  Vector low;
  Vector high;
  Polyhedron slanted;
  std::vector<std::size_t> slanted_bounds;

  Polyhedron all_rows() const {
    Polyhedron rows = slanted;
    const Polyhedron faces = Polyhedron::cube(low.size());
    for (std::size_t j = 0; j < low.size(); ++j) {
      if (low[j] > -infinity) rows.add(faces.A.row(2 * j), -low[j]);
      if (high[j] < infinity) rows.add(faces.A.row(2 * j + 1), high[j]);
    }
    return rows;
  }
};

Extent extent_of(const Chart& chart, const std::vector<InitialBound>& bounds) {
  const std::size_t d = chart.axes().size();
  Extent extent{Vector(d, -infinity), Vector(d, infinity), Polyhedron(d), {}};
  for (std::size_t k = 0; k < bounds.size(); ++k) {
    const Form excess = chart.excess(bounds[k]);
    const Form slope = excess.without_offset();
    if (slope.is_zero()) {
      if (excess.offset().sign() > 0) throw empty_set(bounds[k].name);
    } else if (slope.terms().size() == 1) {
      const std::size_t j = slope.terms()[0].variable - chart.axis_variable(0);
      const double edge = (-excess.offset() / slope.terms()[0].factor).value();
      if (slope.terms()[0].factor.sign() > 0) extent.high[j] = std::min(extent.high[j], edge);
      if (slope.terms()[0].factor.sign() < 0) extent.low[j] = std::max(extent.low[j], edge);
    } else {
      Vector a(d);
      for (const Term& term : slope.terms()) a[term.variable - chart.axis_variable(0)] = term.factor.value();
      extent.slanted.add(a, -excess.offset().value());
      extent.slanted_bounds.push_back(k);
    }
  }
  for (std::size_t j = 0; j < d; ++j) {
    const bool bounded = std::isfinite(extent.low[j]) && std::isfinite(extent.high[j]);
    if (bounded && (Real(extent.high[j]) - extent.low[j]).is_zero()) extent.high[j] = extent.low[j];
    if (extent.low[j] > extent.high[j]) throw empty_set(chart.axes()[j]->name);
  }
  return extent;
}

/// Shrinks the box to the polytope.
void tighten(Extent& extent) {
  const Polyhedron rows = extent.all_rows();
  const Vector units = natural_units(rows);
  LinearProgram program(in_units(rows, units), LinearProgram::Domain::free);
  const Polyhedron faces = Polyhedron::cube(units.size());
  for (std::size_t j = 0; j < units.size(); ++j) {
    const Optimum down = program.maximise(faces.A.row(2 * j));
    const Optimum up = program.maximise(faces.A.row(2 * j + 1));
    if (up.status == Optimum::Status::infeasible) throw empty_set();
    if (down.found()) extent.low[j] = std::clamp(-down.value * units[j], extent.low[j], extent.high[j]);
    if (up.found()) extent.high[j] = std::clamp(up.value * units[j], extent.low[j], extent.high[j]);
    if (down.found() && up.found() && up.value + down.value <= 1e-13 * std::max(1.0, std::abs(up.value))) {
      extent.high[j] = extent.low[j];
    }
  }
}

void pin(InitialSet& set, Row row, double value) {
  set.flat.add(row, value);
  set.flat.add(scaled(-1, row), -value);
}

InitialSet assemble(const Chart& chart, const Extent& extent, Row rest) {
  const std::size_t n = rest.size();
  InitialSet set;
  set.flat = Polyhedron(n);
  Vector centre;
  std::vector<std::size_t> wide;
  for (std::size_t j = 0; j < chart.axes().size(); ++j) {
    const InitialBound& axis = *chart.axes()[j];
    if (!std::isfinite(extent.low[j]) || !std::isfinite(extent.high[j])) {
      throw BadSet(false,
                   "the initial set is unbounded: " + axis.name + " has no " +
                       (std::isfinite(extent.low[j]) ? "upper" : "lower") + " bound",
                   "give it a range, as in .init " + axis.name + "=[0,1]");
    }
    centre.push_back((extent.low[j] + extent.high[j]) / 2);
    if (extent.low[j] == extent.high[j]) {
      pin(set, axis.row, centre[j] - axis.shift);
    } else {
      wide.push_back(j);
      set.axes.push_back({axis.name, axis.row, axis.shift, centre[j], (extent.high[j] - extent.low[j]) / 2});
    }
  }
  set.M = Matrix(n, wide.size());
  set.c.resize(n);
  for (std::size_t i = 0; i < n; ++i) {
    const Form state = chart.state(i);
    for (const auto& [v, factor] : state.terms()) {
      set.c[i] += factor.value() * (v == one ? 1 : v <= n ? rest[n - v] : centre[v - chart.axis_variable(0)]);
    }
    for (std::size_t k = 0; k < wide.size(); ++k) {
      set.M(i, k) = state.factor(chart.axis_variable(wide[k])).value() * set.axes[k].radius;
    }
    if (!chart.is_free(i)) continue;
    Vector unit(n);
    unit[i] = 1;
    pin(set, unit, rest[i]);
    set.resting.push_back(i);
  }
  set.cuts = Polyhedron(wide.size());
  for (std::size_t r = 0; r < extent.slanted.size(); ++r) {
    Vector a;
    for (std::size_t k = 0; k < wide.size(); ++k) a.push_back(extent.slanted.A(r, wide[k]) * set.axes[k].radius);
    const double room = extent.slanted.b[r] - dot(extent.slanted.A.row(r), centre);
    set.cuts.add_normalised(a, max_norm(a) > 0 ? room : 1);
  }
  return set;
}

/// A cut that the whole set lies on.
std::optional<std::size_t> hidden_equality(const InitialSet& set) {
  if (set.cuts.size() == 0) return {};
  LinearProgram program(set.cuts, LinearProgram::Domain::unit_box);
  for (std::size_t r = 0; r < set.cuts.size(); ++r) {
    if (program.maximise(scaled(-1, set.cuts.A.row(r))).value + set.cuts.b[r] <= flatness) return r;
  }
  return {};
}

}  // namespace

InitialSet InitialSet::point(Row x) { return box(x, Vector(x.size())); }

InitialSet InitialSet::box(Row centre, Row radii) {
  const auto d = static_cast<std::size_t>(std::ranges::count_if(radii, [](double radius) { return radius > 0; }));
  InitialSet set{Matrix(centre.size(), d), {centre.begin(), centre.end()}, Polyhedron(d)};
  for (std::size_t i = 0, j = 0; i < radii.size(); ++i) {
    if (radii[i] > 0) set.M(i, j++) = radii[i];
  }
  return set;
}

Vector InitialSet::state_at(Row z) const {
  Vector x = M * z;
  for (std::size_t i = 0; i < x.size(); ++i) x[i] += c[i];
  return x;
}

Polyhedron InitialSet::to_states(const Polyhedron& unknowns) const {
  Polyhedron result(c.size());
  for (std::size_t r = 0; r < unknowns.size(); ++r) {
    Vector a(c.size());
    double bound = unknowns.b[r];
    for (std::size_t j = 0; j < axes.size(); ++j) {
      const double weight = unknowns.A(r, j) / axes[j].radius;
      bound += weight * (axes[j].centre - axes[j].shift);
      for (std::size_t i = 0; i < a.size(); ++i) a[i] += weight * axes[j].row[i];
    }
    result.add_normalised(a, bound);
  }
  result.add_all(flat);
  return result;
}

InitialSet make_initial_set(std::vector<InitialBound> bounds, Row rest) {
  // An equality that hides among slanted rows is made an axis, on which it shows as a range of no width.
  for (std::size_t promoted = 0;; ++promoted) {
    const Chart chart(bounds, rest.size());
    Extent extent = extent_of(chart, bounds);
    if (extent.slanted.size() > 0) tighten(extent);
    InitialSet set = assemble(chart, extent, rest);
    const auto equality = hidden_equality(set);
    if (!equality || promoted > rest.size()) return set;
    InitialBound below = bounds[extent.slanted_bounds[*equality]];
    InitialBound above = below;
    above.sign = -above.sign;
    above.bound = -above.bound;
    bounds.insert(bounds.begin(), {std::move(below), std::move(above)});
  }
}

Matrix sample_unknowns(const InitialSet& set, std::size_t count) {
  const std::size_t d = set.dimension();
  std::mt19937_64 random(1);
  Polyhedron rows = Polyhedron::cube(d);
  rows.add_all(set.cuts);
  Vector z = set.cuts.size() == 0 ? Vector(d) : deepest_point(rows).point;
  z.resize(d);
  // Gibbs sampling: each coordinate is drawn from the chord through the last point. In a box one sweep is exact.
  const std::size_t sweeps = set.cuts.size() == 0 ? 1 : 10;
  Matrix points(0, d);
  for (std::size_t sweep = 1; points.rows() < count; ++sweep) {
    for (std::size_t j = 0; j < d; ++j) {
      double low = -1;
      double high = 1;
      z[j] = 0;
      for (std::size_t r = 0; r < set.cuts.size(); ++r) {
        const double edge = (set.cuts.b[r] - dot(set.cuts.A.row(r), z)) / set.cuts.A(r, j);
        if (set.cuts.A(r, j) > 0) high = std::min(high, edge);
        if (set.cuts.A(r, j) < 0) low = std::max(low, edge);
      }
      z[j] = low + (high - low) * static_cast<double>(random() >> 11U) * 0x1p-53;
    }
    if (sweep % sweeps == 0) points.append(z);
  }
  return points;
}

}  // namespace setspice::pwa
