#pragma once

#include <array>

#include "pwa/linear/pack.hpp"

namespace setspice::pwa {

/// A piece with two unknowns and few states, as its vertices in order. It is a VertexPiece in a form for kernels: each
/// lane is a vertex, it has no memory of its own, and it is cut in one pass.
struct alignas(sizeof(Pack)) Polygon {
  static constexpr std::size_t capacity = 16;
  static constexpr std::size_t most_states = 4;
  /// One coordinate of each vertex. The lanes that are left in the last pack repeat a vertex.
  using Coordinate = std::array<double, capacity>;

  std::array<Coordinate, most_states> states;
  std::array<Coordinate, 2> unknowns;
  std::array<std::uint32_t, capacity> edges;  ///< the facet from each vertex to the next
  std::size_t count = 0;
  std::uint32_t next_facet = 0;

  /// Cuts where `values`, none of which is 0, change sign. `beyond` has a bit for each one above 0, and `open` is of
  /// the inside's new edge. Only `n` states are kept. False if the signs are not those of one cut, or there is no room.
  [[gnu::always_inline]] bool cut(std::size_t n, const Coordinate& values, std::uint32_t beyond, bool open,
                                  Polygon& inside, Polygon& outside) const {
    const std::uint32_t next_beyond = beyond >> 1U | (beyond & 1U) << (count - 1);
    const std::uint32_t leaving = next_beyond & ~beyond;
    if ((leaving & (leaving - 1)) != 0 || count + lanes > capacity) return false;
    const auto last_in = static_cast<std::size_t>(__builtin_ctz(leaving));
    const auto last_out = static_cast<std::size_t>(__builtin_ctz(beyond & ~next_beyond));
    const std::size_t first_in = after(last_out);
    const std::size_t first_out = after(last_in);
    const std::size_t in = last_in + 1 - first_in + (last_in < first_in ? count : 0);
    const std::size_t out = count - in;
    const double leaves = values[last_in] / (values[last_in] - values[first_out]);
    const double enters = values[first_in] / (values[first_in] - values[last_out]);
    const auto divide = [&](const Coordinate& own, Coordinate& within, Coordinate& without)
        __attribute__((always_inline)) {
      const double exit = (1 - leaves) * own[last_in] + leaves * own[first_out];
      const double entry = (1 - enters) * own[first_in] + enters * own[last_out];
      copy_arc(own, first_in, in, within);
      copy_arc(own, first_out, out, without);
      within[in] = exit;
      without[out] = entry;
      packs_at(&within[in + 1])->pack = Pack{entry, entry, entry, entry};
      packs_at(&without[out + 1])->pack = Pack{exit, exit, exit, exit};
    };
    for (std::size_t i = 0; i < n; ++i) divide(states[i], inside.states[i], outside.states[i]);
    for (std::size_t j = 0; j < 2; ++j) divide(unknowns[j], inside.unknowns[j], outside.unknowns[j]);
    copy_arc(edges, first_in, in, inside.edges);
    copy_arc(edges, first_out, out, outside.edges);
    inside.edges[in] = next_facet + (open ? 1 : 0);
    inside.edges[in + 1] = edges[last_out];
    outside.edges[out] = inside.edges[in] ^ 1U;
    outside.edges[out + 1] = edges[last_in];
    inside.count = in + 2;
    outside.count = out + 2;
    inside.next_facet = outside.next_facet = next_facet + 2;
    return true;
  }

 private:
  [[gnu::always_inline]] std::size_t after(std::size_t v) const { return v + 1 == count ? 0 : v + 1; }

  /// Most arcs are no longer than a pack, and a loop of fixed length is never mispredicted.
  template <class Entries>
  [[gnu::always_inline]] void copy_arc(const Entries& from, std::size_t first, std::size_t length, Entries& to) const {
#pragma GCC unroll 4
    for (std::size_t v = 0; v < lanes; ++v, first = after(first)) to[v] = from[first];
    for (std::size_t v = lanes; v < length; ++v, first = after(first)) to[v] = from[first];
  }
};

}  // namespace setspice::pwa
