#include "analysis/reach/sampled/polygon_loop.hpp"

namespace setspice::analysis::kernel {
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
[[gnu::always_inline]] inline std::size_t doubtful_guard(std::size_t n, const PolygonBranch& polygon_branch) {
  std::size_t r = 0;
  for (; r < polygon_branch.table->guard_count; ++r) {
    if ((polygon_branch.met >> r & 1U) != 0) continue;
    Mask is_met = ~Mask{};
    for (std::size_t v = 0; v < polygon_branch.polygon.count; v += lanes) {
      Pack value;
      Pack size;
      evaluate(n, polygon_branch.table->guards[r], polygon_branch.polygon, v, value, size);
      is_met &= value < -noise * size;
    }
    if (bits_of(is_met) != 15) break;
  }
  return r;
}

/// Passes the part of the top branch that is beyond a guard to the next mode. False unless that is plain to do.
[[gnu::always_inline]] inline bool divide(std::size_t n, KernelState& kernel_state, std::size_t guard) {
  PolygonBranch*& polygon_branch = kernel_state.stack[kernel_state.size - 1];
  const ModeTable::Transition& transition = polygon_branch->table->transitions[guard];
  const Polygon& polygon = polygon_branch->polygon;
  Polygon::Coordinate values;
  std::uint32_t beyond = 0;
  Mask is_clear = ~Mask{};
  for (std::size_t v = 0; v < polygon.count; v += lanes) {
    Pack value;
    Pack size;
    evaluate(n, polygon_branch->table->guards[guard], polygon, v, value, size);
    packs_at(&values[v])->pack = value;
    beyond |= bits_of(value > 0) << v;
    is_clear &= (value > noise * size) | (value < -noise * size);
  }
  const std::uint32_t all = (1U << polygon.count) - 1;
  beyond &= all;
  if (bits_of(is_clear) != 15 || beyond == 0 || polygon_branch->moves > 32) return false;
  PolygonBranch* outside = polygon_branch;
  if (beyond != all) {
    outside = kernel_state.stack[kernel_state.size];
    PolygonBranch*& inside = kernel_state.stack[kernel_state.size + 1];
    if (!polygon.cut(n, values, beyond, transition.is_open, inside->polygon, outside->polygon)) return false;
    inside->table = polygon_branch->table;
    inside->step = outside->step = polygon_branch->step;
    inside->moves = outside->moves = polygon_branch->moves;
    inside->is_counted = outside->is_counted = true;
    inside->met = outside->met = polygon_branch->met | 1U << guard;
    std::swap(polygon_branch, inside);
    ++kernel_state.size;
  }
  outside->table = transition.beyond;
  outside->met = (outside->met & transition.before) | transition.back;
  ++outside->moves;
  return true;
}

/// Of each output, lane by lane.
struct Ranges {
  std::array<Stored, NoUpdateLimits::most_outputs> least;
  std::array<Stored, NoUpdateLimits::most_outputs> most;
};

[[gnu::always_inline]] inline void measure(std::size_t n, const Affine& output, const Polygon& polygon, std::size_t v,
                                           Pack& value) {
  if (output.state == never) return evaluate(n, output, polygon, v, value);
  value = packs_at(&polygon.states[output.state][v])->pack;
}

/// Widens the bands by a polygon that is in its cell, unless it is not inactive.
[[gnu::always_inline]] inline bool observe(std::size_t n, KernelState& kernel_state,
                                           const PolygonBranch& polygon_branch, const NoUpdateLimits& inactive) {
  const std::size_t last = polygon_branch.step == kernel_state.last_step ? 1 : 0;
  const std::span<double> low = kernel_state.bands->low.row(polygon_branch.step - kernel_state.first_step);
  const std::span<double> high = kernel_state.bands->high.row(polygon_branch.step - kernel_state.first_step);
  Ranges ranges;
  Mask is_inactive = ~Mask{};
  Mask is_within = ~Mask{};
  for (std::size_t i = 0; i < kernel_state.outputs; ++i) {
    Pack least;
    measure(n, polygon_branch.table->outputs[i], polygon_branch.polygon, 0, least);
    Pack most = least;
    for (std::size_t v = lanes; v < polygon_branch.polygon.count; v += lanes) {
      Pack value;
      measure(n, polygon_branch.table->outputs[i], polygon_branch.polygon, v, value);
      least = least < value ? least : value;
      most = most > value ? most : value;
    }
    ranges.least[i].pack = least;
    ranges.most[i].pack = most;
    is_inactive &= (least >= inactive.floor[last][i]) & (most <= inactive.ceiling[last][i]);
    if (i < low.size()) is_within &= (least >= low[i]) & (most <= high[i]);
  }
  if (bits_of(is_inactive & is_within) == 15) return true;
  if (bits_of(is_inactive) != 15) return false;
  for (std::size_t i = 0; i < low.size(); ++i) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      low[i] = std::min(low[i], double{ranges.least[i].pack[lane]});
      high[i] = std::max(high[i], double{ranges.most[i].pack[lane]});
    }
  }
  return true;
}

[[gnu::always_inline]] inline void advance(std::size_t n, PolygonBranch& polygon_branch) {
  for (std::size_t v = 0; v < polygon_branch.polygon.count; v += lanes) {
    Pack images[Polygon::most_states];  // NOLINT(*-avoid-c-arrays): std::array would drop the attributes of the type
#pragma GCC unroll 4
    for (std::size_t i = 0; i < n; ++i)
      evaluate(n, polygon_branch.table->step[i], polygon_branch.polygon, v, images[i]);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < n; ++i) packs_at(&polygon_branch.polygon.states[i][v])->pack = images[i];
  }
  polygon_branch.met = polygon_branch.moves = 0;
  polygon_branch.is_counted = false;
  ++polygon_branch.step;
}

/// Where the cell is a box, takes the steps that keep clear of its sides and within the bands, all in registers.
template <std::size_t n, std::size_t packs>
[[gnu::always_inline]] inline void advance_freely(KernelState& kernel_state, PolygonBranch& polygon_branch,
                                                  const NoUpdateLimits& inactive) {
  const ModeTable& table = *polygon_branch.table;
  const std::size_t end =
      std::min({kernel_state.last_step, inactive.until, polygon_branch.step + 4096}) - kernel_state.first_step;
  std::size_t row = polygon_branch.step - kernel_state.first_step;
  // NOLINTBEGIN(*-avoid-c-arrays)
  Pack x[packs][n];
  Pack images[packs][n];
  double floor[n];
  double ceiling[n];
  // NOLINTEND(*-avoid-c-arrays)
#pragma GCC unroll 4
  for (std::size_t i = 0; i < n; ++i) {
    floor[i] = std::max(table.floor[i], inactive.floor[0][i]);
    ceiling[i] = std::min(table.ceiling[i], inactive.ceiling[0][i]);
#pragma GCC unroll 2
    for (std::size_t p = 0; p < packs; ++p) x[p][i] = packs_at(polygon_branch.polygon.states[i].data())[p].pack;
  }
  const double* const low = kernel_state.bands->low.entries().data();
  const double* const high = kernel_state.bands->high.entries().data();
  std::size_t* const pieces = kernel_state.bands->pieces.data();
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
    packs_at(polygon_branch.polygon.states[k % n].data())[k / n].pack = x[k / n][k % n];
  kernel_state.work += row + kernel_state.first_step - polygon_branch.step;
  polygon_branch.step = row + kernel_state.first_step;
}

template <std::size_t n>
[[gnu::always_inline]] inline Stop run_with(KernelState& kernel_state, const NoUpdateLimits& inactive) {
  while (kernel_state.size > 0 && kernel_state.size + 2 <= kernel_state.stack.size() && kernel_state.work < 4096) {
    PolygonBranch& polygon_branch = *kernel_state.stack[kernel_state.size - 1];
    if (polygon_branch.step < inactive.from || polygon_branch.step >= inactive.until) break;
    const std::size_t is_new = std::exchange(polygon_branch.is_counted, true) ? 0 : 1;
    kernel_state.bands->pieces[polygon_branch.step - kernel_state.first_step] += is_new;
    kernel_state.work += is_new;
    if (const std::size_t guard = doubtful_guard(n, polygon_branch); guard < polygon_branch.table->guard_count) {
      kernel_state.guard = guard;
      if (polygon_branch.table->transitions[guard].beyond == nullptr) return Stop::at_closed_transition;
      if (!divide(n, kernel_state, guard)) return Stop::hands_back;
    } else if (!observe(n, kernel_state, polygon_branch, inactive)) {
      return Stop::hands_back;
    } else if (polygon_branch.step == kernel_state.last_step) {
      --kernel_state.size;
    } else {
      advance(n, polygon_branch);
      if (!polygon_branch.table->is_box || polygon_branch.polygon.count > 2 * lanes) continue;
      polygon_branch.polygon.count > lanes ? advance_freely<n, 2>(kernel_state, polygon_branch, inactive)
                                           : advance_freely<n, 1>(kernel_state, polygon_branch, inactive);
    }
  }
  return Stop::pause;
}

SETSPICE_KERNEL Stop run_kernel(KernelState& kernel_state, const NoUpdateLimits& inactive) {
  return kernel_state.states <= 2   ? run_with<2>(kernel_state, inactive)
         : kernel_state.states == 3 ? run_with<3>(kernel_state, inactive)
                                    : run_with<4>(kernel_state, inactive);
}

}  // namespace

Stop run(KernelState& kernel_state, const NoUpdateLimits& inactive) { return run_kernel(kernel_state, inactive); }

}  // namespace setspice::analysis::kernel
