#include "analysis/reach/sampled/sprint_kernel.hpp"

namespace setspice::analysis::sprinting {
namespace {

using namespace pwa;

/// A guard's value within this share of the size of its terms may be rounding error.
constexpr double noise = 2e-10;

/// At the vertices from `v` on.
[[gnu::always_inline]] inline void evaluate(std::size_t n, const Affine& affine, const Polygon& polygon, std::size_t v,
                                            Pack& value, Pack& size) {
  value = affine.offset.pack;
  size = Pack{};
  add_sizes(size, value);
#pragma GCC unroll 4
  for (std::size_t j = 0; j < n; ++j) {
    const Pack term = affine.slope[j].pack * packs_at(&polygon.states[j][v])->pack;
    value += term;
    add_sizes(size, term);
  }
}

[[gnu::always_inline]] inline void evaluate(std::size_t n, const Affine& affine, const Polygon& polygon, std::size_t v,
                                            Pack& value) {
  Pack unused;
  evaluate(n, affine, polygon, v, value, unused);
}

/// A bit for each lane that is set.
[[gnu::always_inline]] inline std::uint32_t bits_of(const Mask& mask) {
  const Mask bits = mask & Mask{1, 2, 4, 8};
  const Mask pairs = bits | __builtin_shufflevector(bits, bits, 2, 3, 0, 1);
  return static_cast<std::uint32_t>(pairs[0] | pairs[1]);
}

/// The first guard that is not clearly met, or their number. No comparison holds of a value that is not a number.
[[gnu::always_inline]] inline std::size_t doubtful_guard(std::size_t n, const Runner& runner) {
  std::size_t r = 0;
  for (; r < runner.table->guard_count; ++r) {
    if ((runner.met >> r & 1U) != 0) continue;
    Mask is_met = ~Mask{};
    for (std::size_t v = 0; v < runner.polygon.count; v += lanes) {
      Pack value;
      Pack size;
      evaluate(n, runner.table->guards[r], runner.polygon, v, value, size);
      is_met &= value < -noise * size;
    }
    if (bits_of(is_met) != 15) break;
  }
  return r;
}

/// Passes the part of the top runner that is beyond a guard to the next mode. False unless that is plain to do.
[[gnu::always_inline]] inline bool divide(std::size_t n, Course& course, std::size_t guard) {
  Runner*& runner = course.stack[course.size - 1];
  const Table::Door& door = runner->table->doors[guard];
  const Polygon& polygon = runner->polygon;
  Polygon::Coordinate values;
  std::uint32_t beyond = 0;
  Mask is_clear = ~Mask{};
  for (std::size_t v = 0; v < polygon.count; v += lanes) {
    Pack value;
    Pack size;
    evaluate(n, runner->table->guards[guard], polygon, v, value, size);
    packs_at(&values[v])->pack = value;
    beyond |= bits_of(value > 0) << v;
    is_clear &= (value > noise * size) | (value < -noise * size);
  }
  const std::uint32_t all = (1U << polygon.count) - 1;
  beyond &= all;
  if (bits_of(is_clear) != 15 || beyond == 0 || runner->moves > 32) return false;
  Runner* outside = runner;
  if (beyond != all) {
    outside = course.stack[course.size];
    Runner*& inside = course.stack[course.size + 1];
    if (!polygon.cut(n, values, beyond, door.is_open, inside->polygon, outside->polygon)) return false;
    inside->table = runner->table;
    inside->step = outside->step = runner->step;
    inside->moves = outside->moves = runner->moves;
    inside->is_counted = outside->is_counted = true;
    inside->met = outside->met = runner->met | 1U << guard;
    std::swap(runner, inside);
    ++course.size;
  }
  outside->table = door.beyond;
  outside->met = (outside->met & door.before) | door.back;
  ++outside->moves;
  return true;
}

/// Of each output, lane by lane.
struct Ranges {
  std::array<Stored, Calm::most_outputs> least;
  std::array<Stored, Calm::most_outputs> most;
};

[[gnu::always_inline]] inline void measure(std::size_t n, const Affine& output, const Polygon& polygon, std::size_t v,
                                           Pack& value) {
  if (output.state == never) return evaluate(n, output, polygon, v, value);
  value = packs_at(&polygon.states[output.state][v])->pack;
}

/// Widens the bands by a polygon that is in its cell, unless it is not calm.
[[gnu::always_inline]] inline bool observe(std::size_t n, Course& course, const Runner& runner, const Calm& calm) {
  const std::size_t last = runner.step == course.last_step ? 1 : 0;
  const std::span<double> low = course.bands->low.row(runner.step - course.first_step);
  const std::span<double> high = course.bands->high.row(runner.step - course.first_step);
  Ranges ranges;
  Mask is_calm = ~Mask{};
  Mask is_within = ~Mask{};
  for (std::size_t i = 0; i < course.outputs; ++i) {
    Pack least;
    measure(n, runner.table->outputs[i], runner.polygon, 0, least);
    Pack most = least;
    for (std::size_t v = lanes; v < runner.polygon.count; v += lanes) {
      Pack value;
      measure(n, runner.table->outputs[i], runner.polygon, v, value);
      least = least < value ? least : value;
      most = most > value ? most : value;
    }
    ranges.least[i].pack = least;
    ranges.most[i].pack = most;
    is_calm &= (least >= calm.floor[last][i]) & (most <= calm.ceiling[last][i]);
    if (i < low.size()) is_within &= (least >= low[i]) & (most <= high[i]);
  }
  if (bits_of(is_calm & is_within) == 15) return true;
  if (bits_of(is_calm) != 15) return false;
  for (std::size_t i = 0; i < low.size(); ++i) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      low[i] = std::min(low[i], double{ranges.least[i].pack[lane]});
      high[i] = std::max(high[i], double{ranges.most[i].pack[lane]});
    }
  }
  return true;
}

[[gnu::always_inline]] inline void advance(std::size_t n, Runner& runner) {
  for (std::size_t v = 0; v < runner.polygon.count; v += lanes) {
    Pack images[Polygon::most_states];  // NOLINT(*-avoid-c-arrays): std::array would drop the attributes of the type
#pragma GCC unroll 4
    for (std::size_t i = 0; i < n; ++i) evaluate(n, runner.table->step[i], runner.polygon, v, images[i]);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < n; ++i) packs_at(&runner.polygon.states[i][v])->pack = images[i];
  }
  runner.met = runner.moves = 0;
  runner.is_counted = false;
  ++runner.step;
}

/// Where the cell is a box, takes the steps that keep clear of its sides and within the bands, all in registers.
template <std::size_t n, std::size_t packs>
[[gnu::always_inline]] inline void coast(Course& course, Runner& runner, const Calm& calm) {
  const Table& table = *runner.table;
  const std::size_t end = std::min({course.last_step, calm.until, runner.step + 4096}) - course.first_step;
  std::size_t row = runner.step - course.first_step;
  // NOLINTBEGIN(*-avoid-c-arrays)
  Pack x[packs][n];
  Pack images[packs][n];
  double floor[n];
  double ceiling[n];
  // NOLINTEND(*-avoid-c-arrays)
#pragma GCC unroll 4
  for (std::size_t i = 0; i < n; ++i) {
    floor[i] = std::max(table.floor[i], calm.floor[0][i]);
    ceiling[i] = std::min(table.ceiling[i], calm.ceiling[0][i]);
#pragma GCC unroll 2
    for (std::size_t p = 0; p < packs; ++p) x[p][i] = packs_at(runner.polygon.states[i].data())[p].pack;
  }
  const double* const low = course.bands->low.entries().data();
  const double* const high = course.bands->high.entries().data();
  std::size_t* const pieces = course.bands->pieces.data();
  for (; row < end; ++pieces[row++]) {
    Mask fits = ~Mask{};
#pragma GCC unroll 4
    for (std::size_t i = 0; i < n; ++i) {
      const double least = low[row * n + i] > floor[i] ? low[row * n + i] : floor[i];
      const double most = high[row * n + i] < ceiling[i] ? high[row * n + i] : ceiling[i];
#pragma GCC unroll 2
      for (std::size_t p = 0; p < packs; ++p) {
        fits &= (x[p][i] >= least) & (x[p][i] <= most);
        images[p][i] = table.step[i].offset.pack;
#pragma GCC unroll 4
        for (std::size_t j = 0; j < n; ++j) images[p][i] += table.step[i].slope[j].pack * x[p][j];
      }
    }
    if (bits_of(fits) != 15) break;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < packs * n; ++k) x[k / n][k % n] = images[k / n][k % n];
  }
#pragma GCC unroll 8
  for (std::size_t k = 0; k < packs * n; ++k)
    packs_at(runner.polygon.states[k % n].data())[k / n].pack = x[k / n][k % n];
  course.work += row + course.first_step - runner.step;
  runner.step = row + course.first_step;
}

template <std::size_t n>
[[gnu::always_inline]] inline Stop run_with(Course& course, const Calm& calm) {
  while (course.size > 0 && course.size + 2 <= course.stack.size() && course.work < 4096) {
    Runner& runner = *course.stack[course.size - 1];
    if (runner.step < calm.from || runner.step >= calm.until) break;
    const std::size_t is_new = std::exchange(runner.is_counted, true) ? 0 : 1;
    course.bands->pieces[runner.step - course.first_step] += is_new;
    course.work += is_new;
    if (const std::size_t guard = doubtful_guard(n, runner); guard < runner.table->guard_count) {
      course.guard = guard;
      if (runner.table->doors[guard].beyond == nullptr) return Stop::at_closed_door;
      if (!divide(n, course, guard)) return Stop::hands_back;
    } else if (!observe(n, course, runner, calm)) {
      return Stop::hands_back;
    } else if (runner.step == course.last_step) {
      --course.size;
    } else {
      advance(n, runner);
      if (!runner.table->is_box || runner.polygon.count > 2 * lanes) continue;
      runner.polygon.count > lanes ? coast<n, 2>(course, runner, calm) : coast<n, 1>(course, runner, calm);
    }
  }
  return Stop::pause;
}

SETSPICE_KERNEL Stop run_kernel(Course& course, const Calm& calm) {
  return course.states <= 2   ? run_with<2>(course, calm)
         : course.states == 3 ? run_with<3>(course, calm)
                              : run_with<4>(course, calm);
}

}  // namespace

Stop run(Course& course, const Calm& calm) { return run_kernel(course, calm); }

}  // namespace setspice::analysis::sprinting
