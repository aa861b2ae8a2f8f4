#pragma once

#include <cstddef>
#include <cstdint>

// A kernel is compiled for plain x86-64 and for AVX2, and the loader picks. Neither fuses, so results are the same.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && !defined(SETSPICE_PLAIN_KERNELS)
#define SETSPICE_KERNEL [[gnu::target_clones("default", "avx2")]]
#else
#define SETSPICE_KERNEL
#endif

namespace setspice::pwa {

inline constexpr std::size_t lanes = 4;
constexpr std::size_t padded(std::size_t count) { return (count + lanes - 1) / lanes * lanes; }

/// Numbers that one instruction works on. They are passed by reference, since the two targets differ in how else.
using Pack [[gnu::vector_size(lanes * sizeof(double))]] = double;
/// All bits of a lane are set where a comparison holds.
using Mask [[gnu::vector_size(lanes * sizeof(double))]] = std::int64_t;

/// A pack at any address.
struct [[gnu::packed, gnu::may_alias]] Stored {
  Pack pack;
};

[[gnu::always_inline]] inline const Stored* packs_at(const double* first) {
  return reinterpret_cast<const Stored*>(first);
}
[[gnu::always_inline]] inline Stored* packs_at(double* first) { return reinterpret_cast<Stored*>(first); }

/// sum += |terms|
[[gnu::always_inline]] inline void add_sizes(Pack& sum, const Pack& terms) {
  sum += reinterpret_cast<Pack>(reinterpret_cast<Mask>(terms) & INT64_MAX);
}

[[gnu::always_inline]] inline double total(const Pack& pack) { return (pack[0] + pack[1]) + (pack[2] + pack[3]); }

}  // namespace setspice::pwa
